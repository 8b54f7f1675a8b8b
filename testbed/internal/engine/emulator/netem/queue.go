package netem

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/vishvananda/netlink"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine/sandbox"
)

// A queue sends frames on at a rate: a sender's pacer, or the queue of a link with a rate of its own.
// It is a veth pair with a netem on the way in. A lane could not do the job, because netem's limit
// also counts the frames that are waiting out their delay.
type queue struct {
	tc      *netlink.Handle
	in, out int
	// rate is 0 for a link that no longer has one.
	rate float64
	// loss is a link's, which strikes before a frame takes up room or time.
	loss float64
	// to is a link's receiver, and nil for a pacer.
	to *port
}

func newQueue(tc *netlink.Handle, name string, rate, loss float64, to *port) (*queue, error) {
	q := &queue{tc: tc, rate: rate, loss: loss, to: to}
	var err error
	if q.in, q.out, err = addPipe(tc, name, q.netem); err != nil {
		return nil, fmt.Errorf("adding a queue: %w", err)
	}
	return q, addIngress(tc, q.out)
}

func (q *queue) netem(root netlink.QdiscAttrs) netlink.Qdisc {
	if q.rate == 0 {
		// A rate of 0 would leave the old one in place.
		return &netlink.Netem{QdiscAttrs: root, Limit: math.MaxInt32, Rate64: unlimited, Loss: chance(q.loss)}
	}
	return &netlink.Netem{QdiscAttrs: root, Limit: radio.QueueLimit, Rate64: uint64(min(bytesPerSecond(q.rate), unlimited)), Loss: chance(q.loss)}
}

func (q *queue) change(rate, loss float64) error {
	if rate == q.rate && loss == q.loss {
		return nil
	}
	q.rate, q.loss = rate, loss
	if err := q.tc.QdiscChange(q.netem(rootOf(q.in))); err != nil {
		return fmt.Errorf("changing a queue: %w", err)
	}
	return nil
}

// airtime is how long a frame of so many bytes takes to send.
func (q *queue) airtime(size int) time.Duration {
	if q.rate == 0 {
		return 0
	}
	return time.Duration(float64(8*size) / q.rate * float64(time.Second))
}

// exit is the table that a link's frames meet as they come out.
func (q *queue) exit() table { return ingress(q.tc, q.out, firstTable) }

// connect leads a link's frames on to its receiver, or leaves them to the sink.
func (q *queue) connect(connected bool) error {
	const number = 1
	if connected {
		return q.exit().add(number, rule{action: redirect(sandbox.Port(q.to.id))})
	}
	return q.exit().remove(number)
}

func rootOf(device int) netlink.QdiscAttrs {
	return netlink.QdiscAttrs{LinkIndex: device, Parent: netlink.HANDLE_ROOT, Handle: netlink.MakeHandle(1, 0)}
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
	return veth.Index, peer.Attrs().Index, errors.Join(tc.LinkSetUp(peer), tc.QdiscAdd(qdisc(rootOf(veth.Index))))
}
