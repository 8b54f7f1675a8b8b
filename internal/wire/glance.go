package wire

import (
	"encoding/binary"
	"math/bits"

	"airbed/schemes"
)

// A Glance is what an onlooker needs of a Request or a Reply. Unlike [Packet.Decode] it allocates
// nothing and steps over the path, so it costs little on a long walk, and checks less.
type Glance struct {
	Kind   Kind
	ID     uint64
	Origin schemes.NodeID
	// PathLength counts the path's nodes. Path is their encoding, and Earlier that of all but the last:
	// the Path of the packet that this one passes on or answers.
	PathLength    int
	Path, Earlier []byte

	// These are a Request's.
	Op      schemes.Op
	Attempt int
	Target  schemes.NodeID
	Key     []byte

	// These are a Reply's. Hops is 0 as it leaves the node that answers.
	Hops    int
	Outcome schemes.Outcome
}

// Read fills the glance in from a packet, and reports whether that is a Request or a Reply.
func (g *Glance) Read(payload []byte) bool {
	r := reader{rest: payload}
	flags := r.byte()
	*g = Glance{Kind: Kind(flags & kindMask)}
	if g.Kind != Request && g.Kind != Reply {
		return false
	}
	r.lifetime(flags)
	g.ID = r.number()
	r.number()
	g.PathLength = r.upTo(schemes.MaxPath)
	path, first := r.rest, r
	g.Origin = first.step()
	r.skipNumbers(g.PathLength - 1)
	g.Earlier = path[:len(path)-len(r.rest)]
	r.number()
	g.Path = path[:len(path)-len(r.rest)]
	if g.Kind == Reply {
		g.Hops = r.upTo(schemes.MaxPath)
		r.number()
		g.Outcome = schemes.Outcome(r.upTo(int(schemes.Parked)))
	} else {
		r.id()
		g.Op, g.Attempt = schemes.Op(r.upTo(int(schemes.Call))), r.upTo(1<<30)
		r.number()
		g.Target, g.Key = schemes.NodeID(r.number()), r.bytes(schemes.MaxKey)
	}
	return !r.bad && g.PathLength > 0
}

// step reads one difference of a path.
func (r *reader) step() schemes.NodeID {
	zigzag := r.number()
	return schemes.NodeID(zigzag>>1 ^ -(zigzag & 1))
}

// skipNumbers counts the bytes that end a number, eight at a time while it can.
func (r *reader) skipNumbers(n int) {
	rest := r.rest
	for ; n > 8 && len(rest) >= 8; rest = rest[8:] {
		n -= bits.OnesCount64(^binary.LittleEndian.Uint64(rest) & 0x8080808080808080)
	}
	for ; n > 0 && len(rest) > 0; rest = rest[1:] {
		n -= int(^rest[0] >> 7)
	}
	if r.rest = rest; n > 0 {
		r.fail()
	}
}

// Chatter reports whether a datagram is a hello or a bare acknowledgement, which carry no packet.
// It looks at two bytes.
func Chatter(datagram []byte) bool {
	return len(datagram) > 1 && (Type(datagram[1]&typeMask) == Announce || Type(datagram[1]&typeMask) == Ack)
}

// KindOf returns the kind of a packet that is not empty.
func KindOf(payload []byte) Kind { return Kind(payload[0] & kindMask) }
