package node_test

import (
	"encoding/binary"
	"encoding/json"
	"math/bits"
	"slices"
	"testing"
	"time"

	"airbed/internal/wire"
	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/builtin"
	"airbed/schemes/schemetest"
)

// trio starts three peers in a line, and a leaf if the scheme has them, and gives them some work.
func trio(t testing.TB, d schemes.Definition, tap func(from, to int, class schemes.Class, datagram []byte) bool) *schemetest.Network {
	layout := schemetest.Grid(3, 1)
	if d.Leaves {
		layout.Points, layout.Leaves = append(layout.Points, schemes.Point{X: 300, Y: 150}), 1
	}
	n := schemetest.NewNetwork(t, d, schemes.Options{"replicas": "2"}, layout, 1)
	n.Tap = tap
	n.RunUntil(time.Minute, n.Ready)
	work(n, len(layout.Points)-1)
	return n
}

func work(n *schemetest.Network, last int) {
	n.Ask(last, control.Request{Op: control.Put, Key: "k", Value: "v", Content: []byte("content")})
	n.Run(time.Second)
	for _, op := range []control.Op{control.Get, control.Reach, control.Download} {
		n.Ask(0, control.Request{Op: op, Key: "k", Target: n.ID(2).Addr(), RoundTrips: 1})
	}
	n.Run(3 * time.Second)
}

// FuzzCore hands a running node of each shipped scheme a payload from a neighbour. The frame around
// it is made valid, or duplicate suppression would keep nearly all from the scheme.
func FuzzCore(f *testing.F) {
	definitions := builtin.Definitions()
	for i, d := range definitions {
		type sort struct {
			start uint16
			size  int
		}
		seen := map[sort]bool{}
		n := trio(f, d, func(from, to int, _ schemes.Class, datagram []byte) bool {
			var frame wire.Frame
			if frame.Decode(datagram) && to == 1 && len(frame.Payload) > 1 {
				start := binary.BigEndian.Uint16(frame.Payload)
				if frame.Type == wire.Announce || frame.Hello || wire.Kind(start>>8) > wire.Message {
					start &= 0xff00 // the second byte is a number, not a kind
				}
				if s := (sort{start, bits.Len(uint(len(frame.Payload)))}); !seen[s] {
					seen[s] = true
					f.Add(uint8(i), uint8(from), frame.Type == wire.Announce, frame.Payload)
				}
			}
			return true
		})
		n.Stop(0)
		n.Run(2 * time.Second)
	}
	f.Fuzz(func(t *testing.T, scheme, from uint8, hello bool, payload []byte) {
		d := definitions[int(scheme)%len(definitions)]
		n := trio(t, d, nil)
		var h wire.Hello
		if hello && h.Decode(payload) {
			h.Seq, h.Edition = h.Seq+1000, h.Edition+1000
			payload = h.Encode()
		}
		frame := wire.Frame{Type: wire.Broadcast, Boot: 1, Leaf: from == 3, Seq: 1 << 30, Hello: hello, Payload: payload}
		datagram := frame.Encode()
		before := slices.Clone(datagram)
		n.Inject(1, n.ID(int(from)), schemes.Class(scheme%3), datagram)
		n.Inject(1, n.ID(int(from)), schemes.Upkeep, payload)
		work(n, 1)
		if n.Do(1, control.Request{Op: control.Inspect}).Status == nil || !slices.Equal(datagram, before) {
			t.Errorf("%s gave no status, or wrote to a datagram", d.Name)
		}
	})
}

// FuzzHandle checks that any request gets its one reply.
func FuzzHandle(f *testing.F) {
	definitions := builtin.Definitions()
	for i := range definitions {
		f.Add(uint8(i), `{"op":"put","key":"k","value":"w","content":"AA==","version":18446744073709551615,"timeout_ms":1e-9}`)
		f.Add(uint8(i), `{"op":"reach","target":"255.255.255.255","round_trips":2}`)
		f.Add(uint8(i), `{"op":"move","position":{"x":-1e9,"y":1e9,"vx":1e9}}`)
	}
	f.Fuzz(func(t *testing.T, scheme uint8, line string) {
		var r control.Request
		if json.Unmarshal([]byte(line), &r) != nil {
			return
		}
		r.TimeoutMS = min(r.TimeoutMS, 5000)
		n := trio(t, definitions[int(scheme)%len(definitions)], nil)
		reply := n.Ask(1, r)
		if work(n, 1); !n.RunUntil(2*time.Second, func() bool { return reply.ID != 0 }) {
			t.Error("no reply")
		}
	})
}
