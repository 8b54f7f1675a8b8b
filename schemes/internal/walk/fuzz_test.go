package walk

import (
	"testing"
	"time"

	"airbed/schemes"
	"airbed/schemes/schemetest"
)

// FuzzInput gives a node bytes as a message, as a request's state, as a scout's answer and as a
// neighbour's beacon.
func FuzzInput(f *testing.F) {
	sender := schemetest.NewNetwork(f, Definitions()[0], nil, schemetest.Grid(2, 2), 1).ID(1)
	way := route{sender, 5}
	f.Add(kindCensus, append(make([]byte, 8), schemes.Encode(question{Keys: []string{"k"}, Trail: route{sender}})...))
	f.Add(kindEchoedCensus, append(make([]byte, 12), schemes.Encode(question{Keys: []string{"k"}, Trail: route{sender}})...))
	f.Add(kindEcho, make([]byte, 8))
	f.Add(kindReport, schemes.Encode(report{Held: []keyVersion{{Key: "k"}}, Back: way, Out: way}))
	f.Add(kindRelease, schemes.Encode(release{Copy: keyVersion{Key: "k"}}))
	f.Add(uint8(schemes.Get), schemes.Encode(query{Then: sender, Walk: 1 << 15}))
	f.Add(uint8(schemes.Put), schemes.Encode(delivery{Route: way, Bequest: true}))
	f.Add(uint8(schemes.Call), schemes.Encode(scout{Want: 200, Sites: way, Idle: 1<<16 - 1}))
	f.Add(uint8(0), schemes.Encode(way))

	f.Fuzz(func(t *testing.T, kind uint8, body []byte) {
		for _, d := range Definitions() {
			n := schemetest.NewNetwork(t, d, schemes.Options{"virtual_links": "true"}, schemetest.Grid(2, 2), 1)
			n.Run(500 * time.Millisecond)
			p, path := n.Scheme(0).(*peer), []schemes.NodeID{sender, n.ID(0)}
			p.Receive(sender, schemes.Message{Kind: kind, Body: body})
			p.Route(&schemes.Request{Op: schemes.Op(kind % 4), Key: "k", Item: schemes.Item{Key: "k"}, Path: path, State: body})
			ids, _ := schemes.Decode[[]schemes.NodeID](body)
			p.coordinator.scouted(&plan{}, ids, path)
			n.Scheme(1).(*peer).host.SetBeacon(body)
			n.Run(1200 * time.Millisecond)
			if links := p.Size().Entries; links > 3 {
				t.Errorf("%d links, where virtual ones should stop at 3", links)
			}
		}
	})
}
