package walk

import (
	"time"

	"airbed/schemes"
)

// The kinds of message.
const (
	kindCensus uint8 = iota
	kindReport
	kindRelease
	// kindEchoedCensus is a question that asks for an echo, and kindEcho a subtree's answer.
	kindEchoedCensus
	kindEcho
)

// A peer is one node's part in either scheme.
type peer struct {
	host     schemes.Host
	graph    *graph
	step     stepFunc
	hopLimit int
	patience int
	spill    bool
	// alone says that the node has lost all its neighbours.
	alone bool

	twins       twins
	coordinator *coordinator
	holder      *holder
	census      *census
}

func newPeer(host schemes.Host, config schemes.Config, step stepFunc) *peer {
	options := config.Options
	minDegree := 0
	if options.Bool("virtual_links") {
		minDegree = (options.Int("peers")+config.Replicas-1)/config.Replicas - 1
	}
	p := &peer{
		host:     host,
		graph:    newGraph(host, config.Seed, minDegree),
		step:     step,
		hopLimit: options.Int("hop_limit"),
		patience: options.Int("patience"),
		spill:    options.Bool("spill"),
		twins:    twins{},
		holder:   newHolder(host, options.Duration("refresh")),
	}
	p.census = newCensus(host, p.holder, options.Duration("census"))
	p.coordinator = newCoordinator(host, p.census, p.holder, config)
	// Minima are only right once every neighbour has been heard, even if a hello or two is lost.
	host.After(3*options.Duration("hello")+100*time.Millisecond, func() { host.SetReady(true) })
	return p
}

func (p *peer) Route(r *schemes.Request) {
	if (r.Op == schemes.Get || r.Op == schemes.Call) && p.twins.behind(r) {
		return
	}
	switch r.Op {
	case schemes.Get:
		p.search(r)
	case schemes.Call:
		p.scout(r)
	case schemes.Put:
		p.put(r)
	default:
		p.host.Answer(r, schemes.Answer{Outcome: schemes.Missing})
	}
}

func (p *peer) put(r *schemes.Request) {
	switch {
	case len(r.Path) > 1:
		p.holder.carry(r)
	case p.holder.leaving:
		p.holder.bequeath(r)
	default:
		p.holder.noteOwnPut(r.Item)
		p.coordinator.put(r)
	}
}

func (p *peer) Receive(from schemes.NodeID, m schemes.Message) {
	switch m.Kind {
	case kindCensus, kindEchoedCensus:
		p.census.receiveQuestion(from, m.Body, m.Kind == kindEchoedCensus)
	case kindEcho:
		p.census.echo.receiveAnswer(from, m.Body)
	case kindReport:
		p.census.receiveReport(m.Body)
	case kindRelease:
		p.census.receiveRelease(m.Body)
	}
}

func (p *peer) NeighborChanged(schemes.Neighbor, bool) {
	p.graph.changed()
	alone := len(p.host.Neighbors()) == 0
	if p.alone && !alone {
		p.holder.orphanAll()
	}
	p.alone = alone
}

func (p *peer) Size() schemes.Size { return schemes.Size{Entries: len(p.graph.links())} }

// Leave makes the Puts with which the node hands over its store go to nodes nearby.
func (p *peer) Leave(done func()) {
	p.holder.leaving = true
	p.host.After(0, done)
}
