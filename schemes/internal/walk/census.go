package walk

import (
	"encoding/binary"
	"slices"
	"time"

	"airbed/internal/dedup"
	"airbed/schemes"
)

const (
	// maxAsked keeps a question, with keys of usual length, within one frame.
	maxAsked = 64
	// maxTrail bounds a flood's radius, and maxHeard the floods that a node remembers.
	maxTrail = 1024
	maxHeard = 4096
	// A node with up to fewNeighbors passes a question on by acknowledged messages, since its
	// neighbours are unlikely to hear it from another.
	fewNeighbors = 4
	// floodJitter keeps the nodes that hear one broadcast from repeating it at the same moment.
	floodJitter = 10 * time.Millisecond

	// queuedHops is how many times its own queueing delay a coordinator waits beyond the option census.
	queuedHops = 64

	roundBytes, parentBytes = 8, 4
)

// A question is flooded to ask who holds some keys. On the air it follows its round and, if it asks
// for an echo, the sender's parent, so that the many repeats that a node hears are not decoded.
type question struct {
	_    struct{} `cbor:",toarray"`
	Keys []string
	// Trail is the way that it came, the coordinator first.
	Trail []schemes.NodeID
}

// A report is one holder's answer.
type report struct {
	_     struct{} `cbor:",toarray"`
	Round uint64
	Held  []keyVersion
	// Back is what remains of the way to the coordinator. Out is the way from the coordinator to the holder.
	Back, Out route
}

type keyVersion struct {
	_       struct{} `cbor:",toarray"`
	Key     string
	Version uint64
}

// A release tells a holder that its copy is surplus.
type release struct {
	_     struct{} `cbor:",toarray"`
	Copy  keyVersion
	Route route
}

// A site is a node that holds a copy, or is about to.
type site struct {
	id      schemes.NodeID
	route   route
	version uint64
}

func (s site) among(sites []site) bool {
	return slices.ContainsFunc(sites, func(other site) bool { return other.id == s.id })
}

// A census finds the holders of keys.
type census struct {
	host   schemes.Host
	holder *holder
	wait   time.Duration
	open   map[uint64]map[string][]site
	// heard has the rounds that this node has passed on.
	heard dedup.Cache[uint64]
	echo  echo
}

func newCensus(host schemes.Host, holder *holder, wait time.Duration) *census {
	return &census{
		host: host, holder: holder, wait: wait, open: map[uint64]map[string][]site{}, heard: dedup.Cache[uint64]{Size: maxHeard},
		echo: echo{host: host, wait: wait, open: map[uint64]*subtree{}},
	}
}

// count asks for the holders of up to maxAsked keys, and gives done those that report in time.
// An echoed census ends sooner if there are none.
func (c *census) count(keys []string, echoed bool, done func(map[string][]site)) {
	round := c.host.Rand().Uint64()
	sites := make(map[string][]site, len(keys))
	for _, key := range keys {
		sites[key] = nil
	}
	c.open[round] = sites
	end := func() {
		if c.open[round] != nil {
			delete(c.open, round)
			done(sites)
		}
	}
	// Queues that the flood itself has built count too.
	c.host.After(c.wait, func() {
		if queueing := c.host.Crowding(); queueing > 0 {
			c.host.After(min(queuedHops*queueing, 6*c.wait), end)
		} else {
			end()
		}
	})
	if held := c.answer(round, question{Keys: keys}, echoed); echoed && !held {
		c.echo.await(round, 0, func() {
			if !slices.ContainsFunc(keys, func(key string) bool { return len(sites[key]) > 0 }) {
				end()
			}
		})
	}
}

func (c *census) receiveQuestion(from schemes.NodeID, body []byte, echoed bool) {
	header := roundBytes
	if echoed {
		header += parentBytes
	}
	if len(body) < header {
		return
	}
	round := binary.BigEndian.Uint64(body)
	if c.heard.Has(round, c.host.Now()) {
		if echoed {
			c.echo.repeated(round, from, schemes.NodeID(binary.BigEndian.Uint32(body[roundBytes:])))
		}
		return
	}
	if _, ok := c.host.Neighbor(from); !ok {
		return // the trail is the way for reports and Puts, and must not cross a poor link
	}
	q, err := schemes.Decode[question](body[header:])
	if n := len(q.Trail); err != nil || n == 0 || n >= maxTrail || q.Trail[n-1] != from || len(q.Keys) > maxAsked {
		return
	}
	if held := c.answer(round, q, echoed); echoed && !held {
		c.echo.await(round, from, func() { c.echo.answer(round, from) })
	}
}

// answer reports this node's copies, if it has any, and passes the question on.
func (c *census) answer(round uint64, q question, echoed bool) (held bool) {
	c.heard.Add(round, c.host.Now())

	back := slices.Clone(q.Trail)
	slices.Reverse(back)
	q.Trail = append(q.Trail, c.host.Self())
	r := report{Round: round, Back: back, Out: q.Trail[1:]}
	for _, key := range q.Keys {
		if h := c.holder.holding(key); h != nil && !c.holder.leaving {
			r.Held = append(r.Held, keyVersion{Key: key, Version: h.version})
		}
	}
	if len(r.Held) > 0 {
		c.passReport(r)
	}
	c.host.After(time.Duration(c.host.Rand().Int64N(int64(floodJitter))), func() { c.flood(round, q, echoed) })
	return len(r.Held) > 0
}

func (c *census) flood(round uint64, q question, echoed bool) {
	m, spared := schemes.Message{Kind: kindCensus, Body: binary.BigEndian.AppendUint64(nil, round)}, q.Trail
	if echoed {
		var parent schemes.NodeID
		if n := len(q.Trail); n > 1 {
			parent = q.Trail[n-2]
		}
		// Every other neighbour waits to hear who the parent is.
		m.Kind, m.Body, spared = kindEchoedCensus, binary.BigEndian.AppendUint32(m.Body, uint32(parent)), []schemes.NodeID{parent}
	}
	m.Body = append(m.Body, schemes.Encode(q)...)
	neighbors := c.host.Neighbors()
	if len(neighbors) > fewNeighbors {
		c.host.Broadcast(m)
		return
	}
	for _, n := range neighbors {
		if !slices.Contains(spared, n.ID) {
			c.host.Send(n.ID, m, nil)
		}
	}
}

func (c *census) receiveReport(body []byte) {
	if r, err := schemes.Decode[report](body); err == nil && len(r.Back) <= maxTrail && len(r.Out) <= maxTrail {
		c.passReport(r)
	}
}

func (c *census) passReport(r report) {
	if len(r.Back) > 0 {
		if to, rest, ok := r.Back.next(c.host); ok {
			r.Back = rest
			c.host.Send(to, schemes.Message{Kind: kindReport, Body: schemes.Encode(r)}, nil)
		}
		return
	}
	id := c.host.Self()
	if len(r.Out) > 0 {
		id = r.Out[len(r.Out)-1]
	}
	round := c.open[r.Round]
	for _, held := range r.Held {
		sites, asked := round[held.Key]
		if asked && len(sites) < maxHeard && !slices.ContainsFunc(sites, func(s site) bool { return s.id == id }) {
			round[held.Key] = append(sites, site{id, r.Out, held.Version})
		}
	}
}

// dismiss has a site drop its copy of a key.
func (c *census) dismiss(key string, s site) {
	c.passRelease(release{Copy: keyVersion{Key: key, Version: s.version}, Route: s.route})
}

func (c *census) receiveRelease(body []byte) {
	if r, err := schemes.Decode[release](body); err == nil && len(r.Route) <= maxTrail {
		c.passRelease(r)
	}
}

func (c *census) passRelease(r release) {
	if len(r.Route) == 0 {
		c.holder.release(r.Copy.Key, r.Copy.Version)
	} else if to, rest, ok := r.Route.next(c.host); ok {
		r.Route = rest
		c.host.Send(to, schemes.Message{Kind: kindRelease, Body: schemes.Encode(r)}, nil)
	}
}
