package netem

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/vishvananda/netlink"

	"airbed/testbed/internal/network"
)

// An impairment is what a lane does to frames, besides the network's jitter.
type impairment struct {
	delay time.Duration
	loss  float64
}

// lanes are the netems through which a port receives. Senders share lane 0 while they want the same of
// it, so a uniform network needs no other, and no filter. Any other sender gets a lane of its own.
// A link then changes by a change to that netem, which falls between two frames.
//
// The lanes hang from a tree of prio qdiscs. The other classful ones that filters can steer in expect
// a child that holds frames to give one up, and log each that does not as "non-work-conserving".
type lanes struct {
	tc     *netlink.Handle
	device int
	jitter time.Duration

	all     []lane
	sharing map[network.InterfaceID]bool
	own     map[network.InterfaceID]int
	// idle are the lanes whose links have broken, the oldest first. Each stays its sender's until another
	// needs it, and never loses the frames in it.
	idle []int
}

type lane struct {
	impairment
	sender network.InterfaceID
}

// A prio has 16 bands: so many for lanes, and so many for further prios. Both are numbered breadth
// first. Four levels hold 4,680 lanes, which is one for every interface.
const fanOut = 8

func prioHandle(prio int) uint32 { return netlink.MakeHandle(uint16(1+prio), 0) }
func laneHandle(lane int) uint32 { return netlink.MakeHandle(uint16(0x1000+lane), 0) }

// A band is a place in the tree.
type band struct{ prio, number int }

func bandOfLane(lane int) band { return band{lane / fanOut, lane % fanOut} }
func bandOfPrio(prio int) band { return band{(prio - 1) / fanOut, fanOut + (prio-1)%fanOut} }

func (b band) class() uint32 { return prioHandle(b.prio) | uint32(1+b.number) }

// pathTo returns the bands that lead to a lane, from its own up to the root's.
func pathTo(lane int) []band {
	path := []band{bandOfLane(lane)}
	for b := path[0]; b.prio > 0; path = append(path, b) {
		b = bandOfPrio(b.prio)
	}
	return path
}

func newLanes(tc *netlink.Handle, device int, delay, jitter time.Duration) (*lanes, error) {
	l := &lanes{tc: tc, device: device, jitter: jitter, sharing: map[network.InterfaceID]bool{}, own: map[network.InterfaceID]int{}}
	return l, l.add(impairment{delay: delay})
}

// take has a sender's frames impaired so from now on.
func (l *lanes) take(sender network.InterfaceID, want impairment) error {
	if i, ok := l.own[sender]; ok {
		l.idle = slices.DeleteFunc(l.idle, func(idle int) bool { return idle == i })
		return l.change(i, want)
	}
	delete(l.sharing, sender)
	if len(l.sharing) == 0 || l.all[0].impairment == want {
		l.sharing[sender] = true
		return l.change(0, want)
	}
	i, err := l.spare(want)
	if err != nil {
		return err
	}
	l.own[sender], l.all[i].sender = i, sender
	// The root's filter comes last, and moves the frames over at one stroke.
	for _, b := range pathTo(i) {
		if err := l.senders(b.prio).add(filterFor(sender), rule{match: sentBy(sender), class: b.class()}); err != nil {
			return err
		}
	}
	return nil
}

// release notes that no more frames will come from a sender.
func (l *lanes) release(sender network.InterfaceID) {
	delete(l.sharing, sender)
	if i, ok := l.own[sender]; ok {
		l.idle = append(l.idle, i)
	}
}

// longest is the most that a sender's frames are delayed.
func (l *lanes) longest(sender network.InterfaceID) time.Duration {
	return l.all[l.own[sender]].delay + l.jitter
}

// spare returns a lane to which no filter leads.
func (l *lanes) spare(want impairment) (int, error) {
	if len(l.idle) == 0 {
		i := len(l.all)
		return i, l.add(want)
	}
	i := l.idle[0]
	former := l.all[i].sender
	l.idle = l.idle[1:]
	delete(l.own, former)
	err := l.change(i, want)
	for _, b := range pathTo(i) {
		err = errors.Join(err, l.senders(b.prio).remove(filterFor(former)))
	}
	return i, err
}

func (l *lanes) senders(prio int) table { return table{l.tc, l.device, prioHandle(prio), firstTable} }

func (l *lanes) add(want impairment) error {
	i := len(l.all)
	if b := bandOfLane(i); b.number == 0 {
		if err := l.addPrio(b.prio); err != nil {
			return err
		}
	}
	if err := l.tc.QdiscAdd(l.shaper(i, want)); err != nil {
		return fmt.Errorf("adding netem: %w", err)
	}
	l.all = append(l.all, lane{impairment: want})
	return nil
}

func (l *lanes) addPrio(prio int) error {
	attrs := netlink.QdiscAttrs{LinkIndex: l.device, Parent: netlink.HANDLE_ROOT, Handle: prioHandle(prio)}
	if prio > 0 {
		attrs.Parent = bandOfPrio(prio).class()
	}
	if err := l.tc.QdiscAdd(&netlink.Prio{QdiscAttrs: attrs, Bands: 2 * fanOut}); err != nil {
		return fmt.Errorf("adding prio: %w", err)
	}
	return l.senders(prio).add(lastFilter, rule{class: band{prio, 0}.class()})
}

func (l *lanes) change(i int, want impairment) error {
	if l.all[i].impairment == want {
		return nil
	}
	if err := l.tc.QdiscChange(l.shaper(i, want)); err != nil {
		return fmt.Errorf("changing netem: %w", err)
	}
	l.all[i].impairment = want
	return nil
}

func (l *lanes) shaper(i int, want impairment) netlink.Qdisc {
	return shaper(netlink.QdiscAttrs{LinkIndex: l.device, Parent: bandOfLane(i).class(), Handle: laneHandle(i)}, want, l.jitter)
}

// shaper delays and loses frames. netem counts an overflow as it counts a modelled loss, so its
// limit is out of reach: it holds what the nodes can send in one delay, as the air relay does.
func shaper(attrs netlink.QdiscAttrs, i impairment, jitter time.Duration) netlink.Qdisc {
	return &netlink.Netem{QdiscAttrs: attrs, Limit: math.MaxInt32, Latency: ticks(i.delay), Jitter: ticks(jitter), Loss: chance(i.loss)}
}
