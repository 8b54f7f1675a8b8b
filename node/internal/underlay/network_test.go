package underlay

import (
	"bytes"
	"container/heap"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"airbed/schemes"
)

// A network runs tables in virtual time. Each learns its true neighbours at its own hello.
type network struct {
	now           time.Duration
	rand          *rand.Rand
	events        eventQueue
	peers         []*peer
	linked        func(a, b int) bool
	loss          float64
	frames, bytes int
}

type event struct {
	at time.Duration
	f  func()
}

type eventQueue []*event

func (q eventQueue) Len() int           { return len(q) }
func (q eventQueue) Less(i, j int) bool { return q[i].at < q[j].at }
func (q eventQueue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *eventQueue) Push(e any)        { *q = append(*q, e.(*event)) }
func (q *eventQueue) Pop() any {
	e := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return e
}

type peer struct {
	*network
	index   int
	table   *Table
	digest  []byte
	dead    bool
	changes int
}

func address(index int) schemes.NodeID { return schemes.NodeID(10<<24 + 1 + index) }

func newNetwork(seed uint64, size int, linked func(a, b int) bool) *network {
	n := &network{rand: rand.New(rand.NewPCG(seed, 0)), linked: linked, peers: make([]*peer, size)}
	for i := range size {
		n.start(i, 1)
	}
	return n
}

// scattered links the nodes that are within range of each other in a unit square.
func scattered(seed uint64, size int, reach float64) func(a, b int) bool {
	r := rand.New(rand.NewPCG(seed, 1))
	x, y := make([]float64, size), make([]float64, size)
	for i := range size {
		x[i], y[i] = r.Float64(), r.Float64()
	}
	return func(a, b int) bool { return math.Hypot(x[a]-x[b], y[a]-y[b]) <= reach }
}

func (n *network) start(index int, boot uint64) {
	if old := n.peers[index]; old != nil {
		old.dead = true
	}
	p := &peer{network: n, index: index}
	n.peers[index] = p
	p.table = New(address(index), boot, p)
	p.After(time.Duration(n.rand.Int64N(int64(time.Second))), p.hello)
}

func (n *network) run(d time.Duration) {
	end := n.now + d
	for len(n.events) > 0 && n.events[0].at <= end {
		e := heap.Pop(&n.events).(*event)
		n.now = e.at
		e.f()
	}
	n.now = end
}

func (p *peer) inRange() []*peer {
	var near []*peer
	for _, q := range p.peers {
		if q != p && !q.dead && p.linked(p.index, q.index) {
			near = append(near, q)
		}
	}
	return near
}

func (p *peer) hello() {
	var neighbors []schemes.Neighbor
	for _, q := range p.inRange() {
		neighbors = append(neighbors, schemes.Neighbor{ID: address(q.index)})
		if p.rand.Float64() >= p.loss {
			q.table.HeardDigest(address(p.index), p.digest)
		}
	}
	p.table.SetNeighbors(neighbors)
	p.After(time.Second, p.hello)
}

func (p *peer) Now() time.Duration        { return p.now }
func (p *peer) Rand() *rand.Rand          { return p.rand }
func (p *peer) Congestion() time.Duration { return 0 }
func (p *peer) SetDigest(d []byte)        { p.digest = d }
func (p *peer) Changed()                  { p.changes++ }

func (p *peer) After(d time.Duration, f func()) func() {
	cancelled := false
	heap.Push(&p.events, &event{p.now + d, func() {
		if !cancelled && !p.dead {
			f()
		}
	}})
	return func() { cancelled = true }
}

func (p *peer) Send(to schemes.NodeID, payload []byte) { p.transmit(to, payload) }
func (p *peer) Broadcast(payload []byte)               { p.transmit(0, payload) }

func (p *peer) transmit(to schemes.NodeID, payload []byte) {
	payload = bytes.Clone(payload)
	p.frames++
	p.bytes += len(payload)
	p.After(time.Millisecond, func() {
		for _, q := range p.inRange() {
			if to == address(q.index) || to == 0 && p.rand.Float64() >= p.loss {
				q.table.Receive(address(p.index), payload)
			}
		}
	})
}

// check compares every table with Floyd and Warshall's distances in the true graph.
func (n *network) check() error {
	const far = 1 << 20
	size := len(n.peers)
	d := make([][]int, size)
	for a, p := range n.peers {
		d[a] = make([]int, size)
		for b, q := range n.peers {
			switch {
			case a == b:
			case !p.dead && !q.dead && n.linked(a, b):
				d[a][b] = 1
			default:
				d[a][b] = far
			}
		}
	}
	for k := range size {
		for a := range size {
			for b := range size {
				d[a][b] = min(d[a][b], d[a][k]+d[k][b])
			}
		}
	}
	for a, p := range n.peers {
		for b := range size {
			if p.dead || a == b {
				continue
			}
			hops, ok := p.table.Distance(address(b))
			if ok != (d[a][b] < far) || ok && hops != d[a][b] {
				return fmt.Errorf("%d to %d: %d hops, reachable %v; want %d", a, b, hops, ok, d[a][b])
			}
			via, _ := p.table.NextHop(address(b))
			if v := int(via - address(0)); ok && (d[a][v] != 1 || d[v][b] != hops-1) {
				return fmt.Errorf("%d to %d: %d is not on a shortest path", a, b, v)
			}
		}
	}
	return nil
}
