// Package netem is the medium in which the kernel does all the work. In the medium's namespace:
//
//	sender's port → [pacer] → filters, one pair a link → [link's queue] → receiver's port: prio → netem
//
// The filters copy a frame with a group address to every neighbour's port, and redirect any other
// to its addressee's. There it takes a lane, a netem that loses and delays. There is no bridge, and
// so no limit of 1,023 ports and no flooding.
package netem

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/engine/tap"
	"airbed/testbed/internal/network"
)

// These say how often the tap is read, and how often drops are looked for. No frame waits for either.
const watchPeriod, expiryPeriod = 5 * time.Millisecond, 200 * time.Millisecond

// A Medium is safe for concurrent use.
type Medium struct {
	tc       *netlink.Handle
	probe    *probe
	stop     chan struct{}
	watching sync.WaitGroup

	mu    sync.Mutex
	ports []*port
	tap   *tap.Tap
	// ledger is nil unless frames are observed. missed counts those that the tap had no room for.
	ledger *ledger
	missed uint64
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
				Advice: "run sudo modprobe -a sch_netem sch_prio sch_ingress cls_u32 act_mirred " +
					"(some distributions keep them in an extra package of modules), or use --engine air",
			}
		}
		if err := n.Netlink.QdiscAdd(shaper(rootOf(sink), impairment{}, 0)); err != nil {
			return lacks("netem", err)
		}
		if err := n.Netlink.LinkAdd(sandbox.Veth("port", sandbox.Port(0), "peer")); err != nil {
			return lacks("veth", err)
		}
		if _, err := newPort(n.Netlink, 0, radio.Params{}); err != nil {
			return lacks("prio, ingress, u32 or mirred", err)
		}
		return nil
	})
}

// Open wires the ports, with no links.
func Open(namespaces *sandbox.Network, ring *tap.Ring, spec engine.Spec, sightings *tap.Sightings) (*Medium, error) {
	if unfit := Check(spec.Networks); unfit != nil {
		return nil, unfit
	}
	m := &Medium{tc: namespaces.Medium.Netlink, stop: make(chan struct{})}
	for id, i := range spec.Interfaces {
		p, err := newPort(m.tc, network.InterfaceID(id), spec.Networks[i.Network].Radio)
		if err != nil {
			return nil, fmt.Errorf("wiring the port of %s: %w", spec.Nodes[i.Node].Name, err)
		}
		m.ports = append(m.ports, p)
	}
	var leaving tap.Leaving
	if sightings != nil {
		m.ledger, leaving = newLedger(sightings, m.ports), m.leaving
	}
	var err error
	if m.probe, err = startProbe(namespaces.Medium, spec.Networks[network.Main].Radio.Delay); err != nil {
		return nil, fmt.Errorf("starting the lateness probe: %w", err)
	}
	if m.tap, err = tap.Open(ring, spec, leaving); err != nil {
		m.probe.close()
		return nil, err
	}
	m.watching.Go(m.watch)
	return m, nil
}

func (m *Medium) watch() {
	reading, expiring := time.NewTicker(watchPeriod), time.NewTicker(expiryPeriod)
	defer reading.Stop()
	defer expiring.Stop()
	for {
		select {
		case <-m.stop:
			return
		case <-reading.C:
			m.Sync()
		case now := <-expiring.C:
			m.mu.Lock()
			if m.readTap(); m.ledger != nil {
				m.ledger.expire(now)
			}
			m.mu.Unlock()
		}
	}
}

// Sync reads the frames that have crossed so far.
func (m *Medium) Sync() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.readTap()
}

// readTap is called with mu held.
func (m *Medium) readTap() {
	drained := m.tap.Read(tap.Capacity, func(at time.Time, f radio.Frame) {
		if m.ledger != nil {
			f.Data = m.tap.Keep(f.Data)
			m.ledger.sent(at, f)
		}
	})
	if drained || m.ledger == nil {
		return
	}
	if missed, _ := m.tap.Drops(); missed > m.missed { // Reading reports a failure.
		m.missed = missed
		m.ledger.sightings.Miss(time.Now())
	}
}

func (m *Medium) leaving(device int, at time.Time, f radio.Frame) {
	if q := m.ports[f.From].queues[device]; q != nil {
		m.ledger.left(q, at, f)
	} else if to := device - sandbox.Port(0); to >= 0 && to < len(m.ports) {
		m.ledger.delivered(at, f, to)
	}
}

// SetLink makes, changes or breaks a link.
func (m *Medium) SetLink(l network.Link) error {
	if unfit := checkRate("nodes", l.Shape.Rate); unfit != nil {
		return unfit
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	// The frames so far have met the link as it was.
	m.readTap()
	from, to := m.ports[l.From], m.ports[l.To]
	if receiver := from.params.Receiver; receiver != nil && l.Up {
		l.Loss = 1 - (1-l.Loss)*receiver.Detects(float64(l.Signal))
	}
	if l.Up {
		from.inRange[l.To], to.hears[l.From] = l, true
	} else {
		delete(from.inRange, l.To)
		delete(to.hears, l.From)
	}
	return ignoreGone(from.rewire(to))
}

// SetSilent turns an interface's radio off, or on again.
func (m *Medium) SetSilent(id network.InterfaceID, silent bool) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	p := m.ports[id]
	if p.silent == silent {
		return nil
	}
	m.readTap()
	m.tap.Mute(id, silent)
	return m.setState(p, silent, p.down)
}

// SetDown keeps the links to an interface unwired while its node has it down, since the kernel logs
// every frame that a filter sends to a port without a carrier.
func (m *Medium) SetDown(id network.InterfaceID, down bool) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	p := m.ports[id]
	if p.down == down {
		return nil
	}
	m.readTap()
	return m.setState(p, p.silent, down)
}

// setState is called with mu held.
func (m *Medium) setState(p *port, silent, down bool) error {
	err := ignoreGone(p.setState(silent, down))
	for from := range p.hears {
		err = cmp.Or(err, ignoreGone(m.ports[from].rewire(p)))
	}
	for to := range p.inRange {
		err = cmp.Or(err, ignoreGone(p.rewire(m.ports[to])))
	}
	return err
}

// ignoreGone forgives a node's program for removing its interface, which takes the port with it.
func ignoreGone(err error) error {
	if errors.Is(err, unix.ENODEV) {
		return nil
	}
	return err
}

// Reading returns the totals so far.
func (m *Medium) Reading() (fidelity.Reading, error) {
	m.mu.Lock()
	m.readTap()
	totals, err := m.tap.Reading()
	m.mu.Unlock()
	if err != nil {
		return totals, err
	}
	totals.Lateness = m.probe.read()

	links, err := sandbox.Dump(m.tc.LinkList)
	if err != nil {
		return totals, fmt.Errorf("reading the ports' counters: %w", err)
	}
	for _, link := range links {
		switch a := link.Attrs(); {
		case a.Statistics == nil:
		case a.Index == sink:
			totals.Lost += a.Statistics.TxPackets
		case a.Index >= sandbox.Port(0) && a.Index < sandbox.Port(0)+len(m.ports):
			totals.Delivered += a.Statistics.TxPackets
		}
	}
	qdiscs, err := sandbox.Dump(func() ([]netlink.Qdisc, error) { return m.tc.QdiscList(nil) })
	if err != nil {
		return totals, fmt.Errorf("reading netem's counters: %w", err)
	}
	// A lane never overflows and a queue's limit is part of the model, so all these are the model's.
	for _, q := range qdiscs {
		if stats := q.Attrs().Statistics; q.Type() == "netem" && stats != nil && stats.Queue != nil {
			totals.Lost += uint64(stats.Queue.Drops)
		}
	}
	return totals, nil
}

// Close stops watching and forwarding. The wiring goes with the medium's namespace.
func (m *Medium) Close() (err error) {
	close(m.stop)
	m.watching.Wait()
	m.probe.close()
	m.mu.Lock()
	defer m.mu.Unlock()
	// The nodes' namespaces may go first, and the kernel logs a frame for a port that has gone.
	for _, p := range m.ports {
		err = cmp.Or(err, ignoreGone(p.shut()))
	}
	m.readTap()
	return errors.Join(err, m.tap.Close())
}
