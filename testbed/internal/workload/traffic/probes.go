package traffic

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/world"
)

// collectEvery is how often the arrivals are taken over from the sockets' goroutines.
const collectEvery = 20 * time.Millisecond

// A probe is on its way from its sending until its row is written.
type probe struct {
	row  Probe
	sent time.Time
	// hops are those that the frames have shown, in order.
	hops []hop
	// over says that it has arrived, or never will.
	over bool
}

type hop struct{ from, to int }

// path leads back from a node, over the hop that last brought the probe there. It is nil unless that ends at the origin.
func (b *probe) path(origin, last int) []int {
	path := []int{last}
	for _, h := range slices.Backward(b.hops) {
		if h.to == path[len(path)-1] {
			path = append(path, h.from)
		}
	}
	if slices.Reverse(path); path[0] != origin || len(path) == 1 {
		return nil
	}
	return path
}

type arrival struct {
	number uint64
	node   int
	at     time.Time
}

// probes sends them, and writes probes.csv. They are numbered in the order of sending, which goes round the pairs.
type probes struct {
	*workload.Run
	*scenario.Probes
	pairs   []pair
	table   *results.Writer[Probe]
	paths   *world.Paths
	payload []byte
	// senders has each pair's socket, and sockets has all.
	senders, sockets []*socket
	readers          sync.WaitGroup

	// flying begins with the probe whose number is that of the trials so far.
	flying []probe
	trials []trial
	// counted are the trials that had a path, of which delivered arrived. late arrived after their timeout.
	counted, delivered, late int
	// disturbances are the times to converge from.
	disturbances []time.Duration

	mu       sync.Mutex
	arrivals []arrival
}

func newProbes(r *workload.Run, pairs []pair) *probes {
	given := r.World.Scenario.Traffic.Probes
	p := &probes{
		Run: r, Probes: given, pairs: pairs, table: Probes.Create(r.Folder), paths: r.Whole.Paths(),
		payload: make([]byte, given.Size), disturbances: []time.Duration{0},
	}
	r.Watch(p.sighted)
	return p
}

func (p *probes) open() error {
	// A datagram that waits for its next hop's link address takes room in its socket for up to 3 s,
	// so no more pairs share one than could not fill it.
	const room, overhead, resolution = 200 << 10, 800, 3 * time.Second
	share := max(1, room/((int(p.Size)+overhead)*int(1+resolution/p.Interval.Duration)))
	sending, sharing, listening := map[int]*socket{}, map[int]int{}, map[int]bool{}
	for _, pair := range p.pairs {
		from, to := pair.from.node, pair.to.node
		if sharing[from]%share == 0 {
			s, err := openSocket(p.Run, from, 0)
			if err != nil {
				return err
			}
			sending[from], p.sockets = s, append(p.sockets, s)
		}
		sharing[from]++
		if p.senders = append(p.senders, sending[from]); listening[to] {
			continue
		}
		s, err := openSocket(p.Run, to, ProbePort)
		if err != nil {
			return err
		}
		listening[to], p.sockets = true, append(p.sockets, s)
		p.readers.Go(func() {
			s.receive(len(p.payload), func(number uint64, at time.Time) {
				p.mu.Lock()
				defer p.mu.Unlock()
				p.arrivals = append(p.arrivals, arrival{number, to, at})
			})
		})
	}
	return introduce(p.Run, p.pairs)
}

// introduce spares the senders ARP for a destination to which they have no route. That would pass for
// their program's overhead, and fill a table that all namespaces share with the host.
func introduce(r *workload.Run, pairs []pair) error {
	var strangers [][2]network.InterfaceID
	for _, pair := range pairs {
		for _, a := range r.World.InterfacesOf(pair.from.node) {
			for _, b := range r.World.InterfacesOf(pair.to.node) {
				if joined := r.World.NetworkOf(b); joined == r.World.NetworkOf(a) && joined.Name == pair.to.Interface {
					strangers = append(strangers, [2]network.InterfaceID{a, b})
				}
			}
		}
	}
	return r.Introduce(strangers)
}

func (p *probes) close() {
	for _, s := range p.sockets {
		s.Close()
	}
	p.readers.Wait()
}

// due is when a probe is sent, from time 0. Each pair has its own moment within the interval.
func (p *probes) due(number int) time.Duration {
	n, interval := len(p.pairs), p.Interval.Duration
	return time.Duration(number/n)*interval + interval/time.Duration(n)*time.Duration(number%n)
}

func (p *probes) start() {
	zero, _ := p.Zero()
	var send func(number int)
	send = func(number int) {
		if at := p.due(number); at < p.World.Scenario.Duration.Duration {
			p.At(zero+at, workload.RankRequests, func() {
				p.send(number)
				send(number + 1)
			})
		}
	}
	send(0)
	var collect func()
	collect = func() {
		p.collect()
		p.At(p.Now()+collectEvery, workload.RankDeadlines, collect)
	}
	collect()
}

func (p *probes) send(number int) {
	i := number % len(p.pairs)
	from, to := p.pairs[i].from.node, p.pairs[i].to.node
	b := probe{row: Probe{Time: p.due(number).Seconds(), From: p.Name(from), To: p.Name(to), Outcome: Partitioned}}
	running := p.State(from).Running && p.State(to).Running
	if hops := p.paths.Hops(from, to); running && hops != world.Unreachable {
		b.row.Outcome, b.row.ShortestHops = Lost, results.Some(hops)
	}
	address := p.pairs[i].to.address.Load()
	b.sent = time.Now()
	b.over = !p.State(from).Running || address == nil || !p.senders[i].send(p.payload, uint64(number), *address, ProbePort)
	p.flying = append(p.flying, b)
}

// find returns a probe that is on its way, or nil.
func (p *probes) find(number uint64) *probe {
	if i := number - uint64(len(p.trials)); i < uint64(len(p.flying)) {
		return &p.flying[i]
	}
	return nil
}

func (p *probes) sighted(f *network.Frame) {
	if f.Port != ProbePort || f.Fate != network.Delivered {
		return
	}
	number, ok := numberOf(f.Payload)
	if b := p.find(number); ok && b != nil {
		b.hops = append(b.hops, hop{f.From, f.Receiver})
	}
}

// collect takes in the arrivals, and writes the rows of the oldest probes that are over.
func (p *probes) collect() {
	// A reader may be a little behind the kernel's stamp.
	const reading = 50 * time.Millisecond
	now := time.Now()
	p.mu.Lock()
	arrivals := p.arrivals
	p.arrivals = nil
	p.mu.Unlock()
	// The frames of what has arrived may not have been shown yet, so those rows wait for the next call.
	for len(p.flying) > 0 && p.flying[0].over {
		p.record(&p.flying[0])
		p.flying = p.flying[1:]
	}
	for _, a := range arrivals {
		switch b := p.find(a.number); {
		case a.node != p.pairs[a.number%uint64(len(p.pairs))].to.node:
		case b == nil && a.number < uint64(len(p.trials)) && !p.trials[a.number].arrived, b != nil && a.at.Sub(b.sent) > p.Timeout.Duration:
			p.late++
		case b != nil && !b.row.DelayMS.Known:
			b.over, b.row.DelayMS = true, results.Some(metric.Milliseconds(max(0, a.at.Sub(b.sent)).Round(time.Microsecond)))
		}
	}
	for i := 0; i < len(p.flying) && now.Sub(p.flying[i].sent) > p.Timeout.Duration+reading; i++ {
		p.flying[i].over = true
	}
}

func (p *probes) record(b *probe) {
	row, ends := &b.row, p.pairs[len(p.trials)%len(p.pairs)]
	if row.DelayMS.Known && row.Outcome == Lost {
		row.Outcome = Delivered
		p.delivered++
	}
	last := ends.to.node
	if !row.DelayMS.Known && b.hops != nil {
		last = b.hops[len(b.hops)-1].to
	}
	for _, node := range b.path(ends.from.node, last) {
		row.Path = append(row.Path, p.Name(node))
	}
	if row.DelayMS.Known && row.Path != nil {
		row.Hops = results.Some(len(row.Path) - 1)
	}
	if row.Outcome != Partitioned {
		p.counted++
	}
	p.table.Add(*row)
	p.trials = append(p.trials, trialOf(row))
}

func (p *probes) disturbed(at time.Duration) {
	if at > p.disturbances[len(p.disturbances)-1] {
		p.disturbances = append(p.disturbances, at)
	}
}

func (p *probes) tally(v metric.Values) string {
	v["probes"] = float64(len(p.trials))
	v.Ratio("delivery_rate", float64(p.delivered), float64(p.counted))
	if p.counted == 0 {
		return ""
	}
	return fmt.Sprintf(", %d of %d probes delivered", p.delivered, p.counted)
}

func (p *probes) measure(v metric.Values) {
	p.collect()
	p.tally(v)
	ofProbes.Measure(v, p.trials)
	if p.late > 0 {
		p.Warn("%d probes arrived after traffic.probes.timeout (%v), and count as lost", p.late, p.Timeout)
	}
	if p.counted == 0 && len(p.trials) > 0 {
		p.Warn("delivery_rate is left out: no pair was connected when its probes were sent")
	}
	since := make([]float64, len(p.disturbances))
	for i, at := range p.disturbances {
		since[i] = at.Seconds()
	}
	all, table := converge(p.trials, len(p.pairs), since, p.Interval.Seconds()), Convergences.Create(p.Folder)
	for _, c := range all {
		table.Add(Convergence{Time: c.from, Seconds: results.Maybe[float64]{Value: c.seconds, Known: !c.never}, Pairs: c.connected})
	}
	switch c := slowest(all); {
	case c.never:
		p.Warn("convergence_s is left out: after %.3g s, %d of %d connected pairs had not delivered again by the end", c.from, c.stuck, c.connected)
	case c.connected > 0:
		v["convergence_s"] = c.seconds
	}
}
