package wire

import (
	"math/rand/v2"
	"testing"

	"airbed/schemes"
)

func agreesWithDecode(t *testing.T, payload []byte) {
	t.Helper()
	var p Packet
	var g Glance
	read := g.Read(payload)
	if !p.Decode(payload) {
		return
	}
	if read != (p.Kind == Request || p.Kind == Reply) {
		t.Fatalf("a glance at %+v gives %v", p, read)
	}
	if !read {
		return
	}
	q, n := p.Request, len(p.Request.Path)
	if g.Kind != p.Kind || g.ID != q.ID || g.Origin != q.Origin() || g.PathLength != n || !spells(g.Path, q.Path) || !spells(g.Earlier, q.Path[:n-1]) ||
		g.Op != q.Op || g.Attempt != q.Attempt || g.Target != q.Target || string(g.Key) != q.Key || g.Hops != p.Hops || g.Outcome != p.Answer.Outcome {
		t.Fatalf("a glance at %+v gives %+v", p, g)
	}
}

func spells(encoding []byte, path []schemes.NodeID) bool {
	r, id := reader{rest: encoding}, schemes.NodeID(0)
	for _, want := range path {
		if id += r.step(); id != want {
			return false
		}
	}
	return r.done()
}

func randomPacket(random *rand.Rand) []byte {
	p := Packet{Kind: Kind(random.IntN(int(Reply) + 1)), Hops: random.IntN(300), Answer: schemes.Answer{Outcome: schemes.Outcome(random.IntN(4))}}
	p.Request = schemes.Request{ID: random.Uint64(), Op: schemes.Op(random.IntN(4)), Attempt: random.IntN(6), Key: "key", Target: 7}
	for range 1 + random.IntN(1<<random.IntN(9)) {
		p.Request.Path = append(p.Request.Path, 10<<24+schemes.NodeID(random.IntN(1<<random.IntN(18))))
	}
	return p.Encode()
}

func TestAGlanceAgreesWithDecode(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		agreesWithDecode(t, randomPacket(random))
	}
}

func FuzzGlance(f *testing.F) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 20 {
		f.Add(randomPacket(random))
	}
	f.Fuzz(agreesWithDecode)
}
