// Package netem is the medium in which the kernel does all the work. In the medium's namespace:
//
//	sender's port → [pacer: netem rate] → filters, one pair a link → receiver's port: htb → netem
//
// The filters copy a frame with a group address to every neighbour's port, and redirect any other
// to its addressee's. There each loss in use has a lane of its own, a netem that also delays. There
// is no bridge, and so no limit of 1,023 ports and no flooding.
package netem

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/engine/tap"
)

// watchPeriod is how often the tap is read. No frame waits for it.
const watchPeriod = 5 * time.Millisecond

// A Medium is safe for concurrent use.
type Medium struct {
	tc       *netlink.Handle
	probe    *probe
	stop     chan struct{}
	watching sync.WaitGroup

	mu    sync.Mutex
	ports []*port

	tapMu sync.Mutex
	tap   *tap.Tap
}

// Probe returns an [engine.HostError] if this kernel lacks something that the medium needs.
func Probe() error {
	return sandbox.Scratch(func(n *sandbox.Namespace) error {
		lacks := func(what string, err error) error {
			cause := fmt.Errorf("this kernel has no %s", what)
			// These two are how the kernel says that it does not know a kind of thing.
			if !errors.Is(err, unix.ENOENT) && !errors.Is(err, unix.EOPNOTSUPP) {
				cause = fmt.Errorf("this kernel has no usable %s: %w", what, err)
			}
			return &engine.HostError{
				Err: cause,
				Advice: "run sudo modprobe -a sch_netem sch_htb sch_ingress cls_u32 act_mirred " +
					"(some distributions keep them in an extra package of modules), or use --engine air",
			}
		}
		root := netlink.QdiscAttrs{LinkIndex: sink, Parent: netlink.HANDLE_ROOT}
		if err := n.Netlink.QdiscAdd(shaper(root, radio.Params{}, 0)); err != nil {
			return lacks("netem", err)
		}
		if err := n.Netlink.LinkAdd(sandbox.Veth("port", sandbox.Port(0), "peer")); err != nil {
			return lacks("veth", err)
		}
		if _, err := newPort(n.Netlink, 0, radio.Params{}); err != nil {
			return lacks("htb, ingress, u32 or mirred", err)
		}
		return nil
	})
}

// Open wires the ports, with no links.
func Open(network *sandbox.Network, spec engine.Spec) (*Medium, error) {
	if spec.Radio.Delay+spec.Radio.Jitter > longestDelay {
		return nil, fmt.Errorf("netem cannot delay a frame by more than %v; use --engine air", longestDelay)
	}
	m := &Medium{tc: network.Medium.Netlink, stop: make(chan struct{})}
	for node := range spec.Nodes {
		p, err := newPort(m.tc, node, spec.Radio)
		if err != nil {
			return nil, fmt.Errorf("wiring the port of %s: %w", spec.Nodes[node].Name, err)
		}
		m.ports = append(m.ports, p)
	}
	var err error
	if m.probe, err = startProbe(network.Medium, spec.Radio.Delay); err != nil {
		return nil, fmt.Errorf("starting the lateness probe: %w", err)
	}
	if m.tap, err = tap.Open(network, spec); err != nil {
		m.probe.close()
		return nil, err
	}
	m.watching.Go(m.watch)
	return m, nil
}

func (m *Medium) watch() {
	ticker := time.NewTicker(watchPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-m.stop:
			return
		case <-ticker.C:
			m.readTap()
		}
	}
}

func (m *Medium) readTap() {
	m.tapMu.Lock()
	defer m.tapMu.Unlock()
	m.tap.Read(time.Now(), tap.Capacity, func(tap.Frame) {})
}

// SetLink makes, changes or breaks a link.
func (m *Medium) SetLink(l engine.Link) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	a, b := m.ports[l.A], m.ports[l.B]
	if l.Up {
		a.inRange[l.B], b.inRange[l.A] = l.LossAB, l.LossBA
	} else {
		delete(a.inRange, l.B)
		delete(b.inRange, l.A)
	}
	return errors.Join(a.rewire(b), b.rewire(a))
}

// SetSilent turns a node's radio off, or on again.
func (m *Medium) SetSilent(node int, silent bool) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	p := m.ports[node]
	if p.silent == silent {
		return nil
	}
	m.readTap()
	m.tap.Mute(node, silent)
	if err := p.setSilent(silent); err != nil {
		return err
	}
	for neighbor := range p.inRange {
		if err := errors.Join(p.rewire(m.ports[neighbor]), m.ports[neighbor].rewire(p)); err != nil {
			return err
		}
	}
	return nil
}

// Counters returns the totals so far.
func (m *Medium) Counters() (engine.Counters, error) {
	m.readTap()
	m.tapMu.Lock()
	totals, err := m.tap.Counters()
	m.tapMu.Unlock()
	if err != nil {
		return totals, err
	}
	totals.Fidelity.Lateness = m.probe.read()

	links, err := sandbox.Dump(m.tc.LinkList)
	if err != nil {
		return totals, fmt.Errorf("reading the ports' counters: %w", err)
	}
	for _, link := range links {
		switch a := link.Attrs(); {
		case a.Statistics == nil:
		case a.Index == sink:
			totals.Lost += a.Statistics.TxPackets
		case a.Index >= sandbox.Port(0) && a.Index < sandbox.Port(len(m.ports)):
			totals.Delivered += a.Statistics.TxPackets
		}
	}
	qdiscs, err := sandbox.Dump(func() ([]netlink.Qdisc, error) { return m.tc.QdiscList(nil) })
	if err != nil {
		return totals, fmt.Errorf("reading netem's counters: %w", err)
	}
	// A lane never overflows and a pacer's queue is part of the model, so all these are the model's.
	for _, q := range qdiscs {
		if stats := q.Attrs().Statistics; q.Type() == "netem" && stats != nil && stats.Queue != nil {
			totals.Lost += uint64(stats.Queue.Drops)
		}
	}
	return totals, nil
}

// Close stops watching. The wiring goes with the medium's namespace.
func (m *Medium) Close() error {
	close(m.stop)
	m.watching.Wait()
	m.probe.close()
	m.readTap()
	return m.tap.Close()
}
