package netem

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/vishvananda/netlink"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/network"
)

// sink is the medium's loopback. Frames whose addressee is out of range go there to be counted.
const sink = 1

// The kernel takes netem's times as 32 bits of ticks.
const (
	tick         = 64 * time.Nanosecond
	longestDelay = 2 * time.Minute
)

// A port is one interface's part of the wiring: the filters for what it sends, and the lanes for what it
// receives.
type port struct {
	tc     *netlink.Handle
	id     network.InterfaceID
	params radio.Params
	silent bool
	// inRange is the loss to each neighbour, and wired the lane at its port, if the link is in use.
	inRange map[network.InterfaceID]float64
	wired   map[network.InterfaceID]int
	// hears holds those that have this one in range.
	hears map[network.InterfaceID]bool
	// pacer is the index of the device that holds its queue, if it has a rate.
	pacer int

	unicast, group, senders table
	lanes                   []lane
}

// A lane is an htb class that sets no limit, with a netem under it. One that falls out of use is
// kept, with the frames in it, for the next loss that is needed.
type lane struct {
	loss  float64
	users int
}

func newPort(tc *netlink.Handle, id network.InterfaceID, params radio.Params) (*port, error) {
	p := &port{
		tc: tc, id: id, params: params,
		inRange: map[network.InterfaceID]float64{}, wired: map[network.InterfaceID]int{}, hears: map[network.InterfaceID]bool{},
	}
	index := sandbox.Port(id)
	if err := addIngress(tc, index); err != nil {
		return nil, err
	}
	radiates := index
	if params.Rate > 0 {
		var err error
		if radiates, err = p.addPacer(); err != nil {
			return nil, fmt.Errorf("adding its pacer: %w", err)
		}
	}

	htb := netlink.NewHtb(netlink.QdiscAttrs{LinkIndex: index, Parent: netlink.HANDLE_ROOT, Handle: netlink.MakeHandle(1, 0)})
	if err := tc.QdiscAdd(htb); err != nil {
		return nil, fmt.Errorf("adding htb: %w", err)
	}
	if err := p.addLane(0); err != nil {
		return nil, err
	}
	p.unicast = table{tc, radiates, netlink.HANDLE_MIN_INGRESS, firstTable}
	p.group = table{tc, radiates, netlink.HANDLE_MIN_INGRESS, secondTable}
	p.senders = table{tc, index, htb.Handle, firstTable}
	return p, errors.Join(
		p.unicast.put(lastFilter, rule{match: toOne(id), action: redirect(sink)}),
		p.group.put(lastFilter, rule{}),
		p.senders.put(lastFilter, rule{class: laneClass(0)}),
	)
}

func addIngress(tc *netlink.Handle, index int) error {
	attrs := netlink.QdiscAttrs{LinkIndex: index, Parent: netlink.HANDLE_INGRESS, Handle: netlink.MakeHandle(0xffff, 0)}
	if err := tc.QdiscAdd(&netlink.Ingress{QdiscAttrs: attrs}); err != nil {
		return fmt.Errorf("adding the ingress qdisc: %w", err)
	}
	return nil
}

// addPacer leads the node's frames through a queue at its rate, before any is copied, and returns
// where they come out. The queue is not on wlan0, so that the node's program cannot replace it.
func (p *port) addPacer() (out int, err error) {
	in, out, err := addPipe(p.tc, fmt.Sprintf("pace%d", p.id), func(root netlink.QdiscAttrs) netlink.Qdisc {
		return &netlink.Netem{QdiscAttrs: root, Limit: radio.QueueLimit, Rate64: uint64(max(1, math.Round(p.params.Rate/8)))}
	})
	if err != nil {
		return 0, err
	}
	p.pacer = in
	feed := table{p.tc, sandbox.Port(p.id), netlink.HANDLE_MIN_INGRESS, firstTable}
	return out, errors.Join(addIngress(p.tc, out), feed.put(lastFilter, rule{action: redirect(in)}))
}

// addPipe makes a veth pair within the medium, with a qdisc on the way in.
func addPipe(tc *netlink.Handle, name string, qdisc func(root netlink.QdiscAttrs) netlink.Qdisc) (in, out int, err error) {
	veth := sandbox.Veth(name, 0, name+"-out")
	if err := tc.LinkAdd(veth); err != nil {
		return 0, 0, err
	}
	peer, err := tc.LinkByName(veth.PeerName)
	if err != nil {
		return 0, 0, err
	}
	err = errors.Join(
		tc.LinkSetUp(peer),
		tc.QdiscAdd(qdisc(netlink.QdiscAttrs{LinkIndex: veth.Index, Parent: netlink.HANDLE_ROOT})),
	)
	return veth.Index, peer.Attrs().Index, err
}

// shaper delays and loses frames. netem counts an overflow as it counts a modelled loss, so its
// limit is out of reach: it holds what the nodes can send in one delay, as the air relay does.
func shaper(attrs netlink.QdiscAttrs, params radio.Params, loss float64) netlink.Qdisc {
	return &netlink.Netem{
		QdiscAttrs: attrs, Limit: math.MaxInt32,
		Latency: uint32(params.Delay / tick), Jitter: uint32(params.Jitter / tick),
		Loss: uint32(loss * math.MaxUint32),
	}
}

func laneClass(lane int) uint32 { return netlink.MakeHandle(1, uint16(1+lane)) }

func (p *port) laneShaper(lane int, loss float64) netlink.Qdisc {
	return shaper(netlink.QdiscAttrs{
		LinkIndex: sandbox.Port(p.id), Parent: laneClass(lane), Handle: netlink.MakeHandle(uint16(2+lane), 0),
	}, p.params, loss)
}

func (p *port) addLane(loss float64) error {
	const bytesPerSecond, burst = 4e9, uint32(time.Second / tick)
	class := &netlink.HtbClass{
		ClassAttrs: netlink.ClassAttrs{LinkIndex: sandbox.Port(p.id), Parent: netlink.MakeHandle(1, 0), Handle: laneClass(len(p.lanes))},
		Rate:       bytesPerSecond, Ceil: bytesPerSecond, Buffer: burst, Cbuffer: burst, Quantum: 1 << 16,
	}
	if err := p.tc.ClassAdd(class); err != nil {
		return fmt.Errorf("adding an htb class: %w", err)
	}
	if err := p.tc.QdiscAdd(p.laneShaper(len(p.lanes), loss)); err != nil {
		return fmt.Errorf("adding netem: %w", err)
	}
	p.lanes = append(p.lanes, lane{loss: loss})
	return nil
}

// takeLane returns a lane with the loss, for one more user.
func (p *port) takeLane(loss float64) (int, error) {
	i := slices.IndexFunc(p.lanes, func(l lane) bool { return l.loss == loss })
	if i < 0 {
		var err error
		if i = slices.IndexFunc(p.lanes, func(l lane) bool { return l.users == 0 }); i >= 0 {
			err = p.tc.QdiscChange(p.laneShaper(i, loss))
		} else {
			i, err = len(p.lanes), p.addLane(loss)
		}
		if err != nil {
			return 0, err
		}
	}
	p.lanes[i] = lane{loss, p.lanes[i].users + 1}
	return i, nil
}

// rewire brings the kernel up to date on the way from p to another port.
func (p *port) rewire(to *port) error {
	loss, wanted := p.inRange[to.id]
	wanted = wanted && !p.silent && !to.silent
	old, wired := p.wired[to.id]
	if wired {
		to.lanes[old].users--
	}
	if !wanted {
		if !wired {
			return nil
		}
		delete(p.wired, to.id)
		return errors.Join(p.unicast.remove(filterFor(to.id)), p.group.remove(filterFor(to.id)), to.steer(p.id, old, 0))
	}

	lane, err := to.takeLane(loss)
	if err != nil {
		return err
	}
	p.wired[to.id] = lane
	if err := to.steer(p.id, old, lane); err != nil || wired {
		return err
	}
	port := sandbox.Port(to.id)
	return errors.Join(
		p.unicast.put(filterFor(to.id), rule{match: between(p.id, to.id), action: redirect(port)}),
		p.group.put(filterFor(to.id), rule{match: toGroup(p.id), action: mirror(port)}),
	)
}

// steer moves a sender's frames to another lane. Lane 0 takes those that have no filter, so a
// network with one loss needs none.
func (p *port) steer(sender network.InterfaceID, from, to int) error {
	switch to {
	case from:
		return nil
	case 0:
		return p.senders.remove(filterFor(sender))
	}
	return p.senders.put(filterFor(sender), rule{match: sentBy(sender), class: laneClass(to)})
}

// setSilent ends the classifying of the node's frames before any other table sees them.
func (p *port) setSilent(silent bool) error {
	p.silent = silent
	gate := table{p.tc, sandbox.Port(p.id), netlink.HANDLE_MIN_INGRESS, gateTable}
	if silent {
		return gate.put(0, rule{})
	}
	return gate.remove(0)
}
