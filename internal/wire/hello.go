package wire

import (
	"encoding/binary"
	"math"
	"time"

	"airbed/schemes"
)

const (
	// MaxCoordinate bounds a position in metres, so that geometry on it cannot overflow.
	MaxCoordinate = 1e9
	// MaxDigest is the largest digest in bytes.
	MaxDigest = 256
	// MaxReports is the most reports in a hello.
	MaxReports = 4
	// MaxLinks is the most links in a hello.
	MaxLinks = 64
	// MaxDelay and MinPrice bound what a hello can tell of congestion.
	MaxDelay, MinPrice = 255 * time.Millisecond, time.Millisecond
	// A price is sent as its logarithm, in so many steps to a doubling.
	priceSteps = 16

	reportSize    = 5
	positionedBit = 1
	beaconBit     = 2
	congestionBit = 4
	linksBit      = 8
	wantsLinksBit = 16
	macRetriesBit = 32
)

// prices decodes a hello's byte.
var prices = func() (table [256]time.Duration) {
	for i := range table[1:] {
		table[i+1] = time.Duration(math.Exp2(float64(i)/priceSteps) * float64(MinPrice))
	}
	return table
}()

// A Hello is what a peer says of itself.
type Hello struct {
	// Seq counts the sender's broadcast hellos, from 1.
	Seq        uint64
	Position   schemes.Point
	Positioned bool
	// Digest is the underlay's.
	Digest []byte
	// Reports tell some neighbours how badly they are heard.
	Reports Reports
	// Links rate the sender's links, for a neighbour that WantsLinks to find a way round a poor one.
	Links      Reports
	WantsLinks bool
	// Delay is the queueing delay of the sender's frames, in whole milliseconds up to MaxDelay.
	// Price is that of a hop around it, 0 or from MinPrice to about a minute, to within 5%.
	Delay, Price time.Duration
	// MACRetries says that the sender has seen its radio repeat unicasts.
	MACRetries bool
	// Edition counts the changes of the beacon, which is left out unless HasBeacon.
	Edition   uint64
	HasBeacon bool
	Beacon    []byte
}

// Reports are pairs of a node and a share: of its hellos that were heard, or of the frames that cross the link to it.
type Reports []byte

// With adds a report.
func (r Reports) With(id schemes.NodeID, share float64) Reports {
	return append(appendID(r, id), byte(share*255))
}

// Len counts the reports.
func (r Reports) Len() int { return len(r) / reportSize }

// About finds the report on a node.
func (r Reports) About(id schemes.NodeID) (share float64, found bool) {
	for ; len(r) >= reportSize; r = r[reportSize:] {
		if schemes.NodeID(binary.BigEndian.Uint32(r)) == id {
			return float64(r[4]) / 255, true
		}
	}
	return 0, false
}

// Encode returns the hello as a payload.
func (h *Hello) Encode() []byte {
	b := make([]byte, 0, 48+len(h.Digest)+len(h.Reports)+len(h.Links)+len(h.Beacon))
	delay, price := byte(min(h.Delay, MaxDelay)/time.Millisecond), byte(0)
	if h.Price >= MinPrice {
		price = byte(min(1+math.Round(priceSteps*math.Log2(float64(h.Price)/float64(MinPrice))), 255))
	}
	congested := delay > 0 || price > 0
	b = append(b, flag(h.Positioned, positionedBit)|flag(h.HasBeacon, beaconBit)|flag(congested, congestionBit)|
		flag(len(h.Links) > 0, linksBit)|flag(h.WantsLinks, wantsLinksBit)|flag(h.MACRetries, macRetriesBit))
	b = binary.AppendUvarint(binary.AppendUvarint(b, h.Seq), h.Edition)
	if h.Positioned {
		b = binary.BigEndian.AppendUint64(b, math.Float64bits(h.Position.X))
		b = binary.BigEndian.AppendUint64(b, math.Float64bits(h.Position.Y))
	}
	b = appendBytes(appendBytes(b, h.Digest), []byte(h.Reports))
	if h.HasBeacon {
		b = appendBytes(b, h.Beacon)
	}
	if congested {
		b = append(b, delay, price)
	}
	if len(h.Links) > 0 {
		b = appendBytes(b, []byte(h.Links))
	}
	return b
}

// Decode fills in a zero hello from a payload, and reports whether that was valid.
func (h *Hello) Decode(payload []byte) bool {
	r := reader{rest: payload}
	bits := r.byte()
	h.Positioned, h.HasBeacon = bits&positionedBit != 0, bits&beaconBit != 0
	h.Seq, h.Edition = r.number(), r.number()
	if h.Positioned {
		h.Position = schemes.Point{X: r.coordinate(), Y: r.coordinate()}
	}
	h.Digest, h.Reports = r.bytes(MaxDigest), r.bytes(MaxReports*reportSize)
	if h.HasBeacon {
		h.Beacon = r.bytes(schemes.MaxMessage)
	}
	if bits&congestionBit != 0 {
		h.Delay = time.Duration(r.byte()) * time.Millisecond
		h.Price = prices[r.byte()]
	}
	if bits&linksBit != 0 {
		h.Links = r.bytes(MaxLinks * reportSize)
	}
	h.WantsLinks, h.MACRetries = bits&wantsLinksBit != 0, bits&macRetriesBit != 0
	return r.done()
}
