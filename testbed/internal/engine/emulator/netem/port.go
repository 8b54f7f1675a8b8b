package netem

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/network"
)

// sink is the medium's loopback. Frames whose addressee is out of range go there to be counted.
const sink = 1

// A port is one interface's part of the wiring: the filters and queues for what it sends, and the lanes
// for what it receives.
type port struct {
	tc     *netlink.Handle
	id     network.InterfaceID
	params radio.Params
	// silent is a radio that is off, and down an interface that its node has taken down.
	silent, down bool

	// inRange is the link to each neighbour, and wired says which of them are in use.
	inRange map[network.InterfaceID]network.Link
	wired   map[network.InterfaceID]bool
	// pacer is nil without a rate. It is not on wlan0, so that the node's program cannot replace it.
	pacer *queue
	// queues has the pacer and the queues of the links from here, by the device that leads in.
	queues         map[int]*queue
	unicast, group table

	// hears holds those that have this one in range.
	hears map[network.InterfaceID]bool
	// feeders are the queues of the links to here, by sender. A link keeps its queue to the end.
	feeders map[network.InterfaceID]*queue
	lanes   *lanes
}

func newPort(tc *netlink.Handle, id network.InterfaceID, params radio.Params) (*port, error) {
	p := &port{
		tc: tc, id: id, params: params,
		inRange: map[network.InterfaceID]network.Link{}, wired: map[network.InterfaceID]bool{}, queues: map[int]*queue{},
		hears: map[network.InterfaceID]bool{}, feeders: map[network.InterfaceID]*queue{},
	}
	index := sandbox.Port(id)
	err := addIngress(tc, index)
	if err != nil {
		return nil, err
	}
	radiates := index
	if params.Rate > 0 {
		if p.pacer, err = newQueue(tc, fmt.Sprintf("pace%d", id), params.Rate, 0, nil); err != nil {
			return nil, err
		}
		p.queues[p.pacer.in], radiates = p.pacer, p.pacer.out
		if err := ingress(tc, index, firstTable).add(lastFilter, rule{action: redirect(p.pacer.in)}); err != nil {
			return nil, err
		}
	}
	if p.lanes, err = newLanes(tc, index, params.Delay, params.Jitter); err != nil {
		return nil, err
	}
	p.unicast, p.group = ingress(tc, radiates, firstTable), ingress(tc, radiates, secondTable)
	return p, errors.Join(
		p.unicast.add(lastFilter, rule{match: toOne(id), action: redirect(sink)}),
		p.group.add(lastFilter, rule{}),
	)
}

func (p *port) deaf() bool { return p.silent || p.down }

// rewire brings the kernel up to date on the way from p to another port.
func (p *port) rewire(to *port) error {
	l, inRange := p.inRange[to.id]
	if !inRange || p.silent || to.deaf() {
		return p.unwire(to)
	}
	if l.Shape.Rate > 0 && to.feeders[p.id] == nil {
		// A link that first gets a rate while it is up breaks for a moment. A scenario's has it from the start.
		if err := errors.Join(p.addQueue(to, l), p.unwire(to)); err != nil {
			return err
		}
	}

	next, want := sandbox.Port(to.id), impairment{p.params.Delay, l.Loss}
	if l.Shape.HasDelay {
		want.delay = l.Shape.Delay
	}
	if q := to.feeders[p.id]; q != nil {
		next, want.loss = q.in, 0
		if err := q.change(l.Shape.Rate, l.Loss); err != nil {
			return err
		}
	}
	if err := to.lanes.take(p.id, want); err != nil || p.wired[to.id] {
		return err
	}
	err := errors.Join(
		p.unicast.add(filterFor(to.id), rule{match: between(p.id, to.id), action: redirect(next)}),
		p.group.add(filterFor(to.id), rule{match: toGroup(p.id), action: mirror(next)}),
	)
	if err == nil {
		p.wired[to.id] = true
	}
	return err
}

func (p *port) unwire(to *port) error {
	if !p.wired[to.id] {
		return nil
	}
	delete(p.wired, to.id)
	// The frames in a link's queue have yet to pass its lane.
	if to.feeders[p.id] == nil {
		to.lanes.release(p.id)
	}
	return errors.Join(p.unicast.remove(filterFor(to.id)), p.group.remove(filterFor(to.id)))
}

func (p *port) addQueue(to *port, l network.Link) error {
	q, err := newQueue(p.tc, fmt.Sprintf("q%d-%d", p.id, to.id), l.Shape.Rate, l.Loss, to)
	if err != nil {
		return err
	}
	p.queues[q.in], to.feeders[p.id] = q, q
	return errors.Join(q.exit().add(lastFilter, rule{action: redirect(sink)}), q.connect(true))
}

// setState notes whether the radio is off and whether the interface is down. The links are left to rewire.
func (p *port) setState(silent, down bool) (err error) {
	if silent != p.silent {
		err = setGate(p.tc, sandbox.Port(p.id), silent)
	}
	wasDeaf := p.deaf()
	p.silent, p.down = silent, down
	if p.deaf() != wasDeaf {
		for _, q := range p.feeders {
			err = errors.Join(err, q.connect(wasDeaf))
		}
	}
	return err
}

// shut stops the frames that the node sends, and those still in its queues, from going any further.
func (p *port) shut() (err error) {
	if !p.silent && p.pacer == nil {
		err = setGate(p.tc, sandbox.Port(p.id), true)
	}
	for _, q := range p.queues {
		err = errors.Join(err, setGate(p.tc, q.out, true))
	}
	return err
}
