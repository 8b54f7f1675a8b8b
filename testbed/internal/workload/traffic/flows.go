package traffic

import (
	"context"
	"sync"
	"time"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload"
)

const (
	tenth = time.Second / 10
	// straggling is how long after a flow's end its last datagrams are waited for. A tenth is written as much
	// later, since a reader may be behind.
	straggling = time.Second
)

// A flow is sent and received on goroutines of its own, which the run's only reads.
type flow struct {
	plannedFlow
	port int
	// begin and end are from time 0, which was at the wall time zero.
	begin, end time.Duration
	zero       time.Time
	transport  transport
	// rows are those written.
	rows []Tenth

	mu sync.Mutex
	// bytes are by tenth, from the one in which it begins.
	bytes []int
	// heard is the last arrival, and silence the longest before it.
	heard, silence time.Duration
	// These count a UDP flow's datagrams.
	sent, received int
}

// A transport is a flow's sockets.
type transport interface {
	// receive returns once it is closed, and send at the flow's end or with the context.
	receive()
	send(context.Context)
	close()
}

// arrived notes payload at the receiver. What comes after the flow's time is no part of its goodput.
func (f *flow) arrived(wall time.Time, bytes int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.received++
	if at := max(wall.Sub(f.zero), f.heard); at < f.end {
		f.heard, f.silence = at, max(f.silence, at-f.heard)
		i := int(at/tenth - f.begin/tenth)
		f.bytes = append(f.bytes, make([]int, max(0, i+1-len(f.bytes)))...)
		f.bytes[i] += bytes
	}
}

// pace calls send for each piece of the flow's payload at its time, until that fails or the flow ends.
func (f *flow) pace(ctx context.Context, send func(number uint64) bool) {
	gap := float64(f.Size) * 8 / float64(f.Rate) * float64(time.Second)
	timer := time.NewTimer(0)
	defer timer.Stop()
	// A connection that begins late does not make up for what was due before.
	first := max(0, time.Since(f.zero)-f.begin-tenth)
	for number := uint64(float64(first) / gap); float64(number)*gap < float64(f.end-f.begin) && ctx.Err() == nil; number++ {
		if wait := f.begin + time.Duration(float64(number)*gap) - time.Since(f.zero); wait > 0 {
			timer.Reset(wait)
			select {
			case <-timer.C:
			case <-ctx.Done():
				return
			}
		}
		if !send(number) {
			return
		}
	}
}

// flows runs them all, and writes flows.csv.
type flows struct {
	*workload.Run
	all     []*flow
	table   *results.Writer[Tenth]
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
}

func newFlows(r *workload.Run, planned []plannedFlow) *flows {
	fs := &flows{Run: r}
	fs.ctx, fs.cancel = context.WithCancel(context.Background())
	for i, p := range planned {
		fs.all = append(fs.all, &flow{plannedFlow: p, port: FirstFlowPort + i, begin: p.At.Duration, heard: p.At.Duration, end: p.End(r.World.Scenario)})
	}
	if fs.all != nil {
		fs.table = Flows.Create(r.Folder)
	}
	return fs
}

func (fs *flows) open() (err error) {
	var pairs []pair
	for _, f := range fs.all {
		open := openUDP
		if f.Protocol == scenario.TCP {
			open = openTCP
		}
		if f.transport, err = open(fs.Run, f); err != nil {
			return err
		}
		pairs = append(pairs, f.pair)
	}
	return introduce(fs.Run, pairs)
}

func (fs *flows) start() {
	if fs.all == nil {
		return
	}
	zero, _ := fs.Zero()
	wall := time.Now().Add(zero - fs.Now())
	for _, f := range fs.all {
		f.zero = wall
		fs.running.Go(f.transport.receive)
		fs.At(zero+f.begin, workload.RankRequests, func() { fs.running.Go(func() { f.transport.send(fs.ctx) }) })
	}
	var write func()
	write = func() {
		fs.write((fs.Since(fs.Now()) - straggling).Truncate(tenth))
		fs.At(fs.Now()+tenth, workload.RankDeadlines, write)
	}
	write()
}

// write adds the rows up to a time.
func (fs *flows) write(until time.Duration) {
	for more := true; more; {
		more = false
		for _, f := range fs.all {
			if row, ok := f.nextRow(until); ok {
				fs.table.Add(row)
				more = true
			}
		}
	}
}

func (f *flow) nextRow(until time.Duration) (Tenth, bool) {
	i := len(f.rows)
	at := f.begin.Truncate(tenth) + time.Duration(i)*tenth
	within := min(at+tenth, f.end, until) - max(at, f.begin)
	if within <= 0 {
		return Tenth{}, false
	}
	row := Tenth{Time: float64(at/tenth) / 10, Flow: f.Name, Seconds: within.Seconds()}
	f.mu.Lock()
	defer f.mu.Unlock()
	if i < len(f.bytes) {
		row.Bytes = f.bytes[i]
	}
	f.rows = append(f.rows, row)
	return row, true
}

// idle reports whether every flow has ended, and its datagrams have arrived or had their time.
func (fs *flows) idle() bool {
	now := fs.Since(fs.Now())
	for _, f := range fs.all {
		f.mu.Lock()
		missing := f.received < f.sent
		f.mu.Unlock()
		if now < f.end || missing && now < f.end+straggling {
			return false
		}
	}
	return true
}

func (fs *flows) measure(v metric.Values) {
	now := fs.Since(fs.Now())
	fs.close()
	fs.write(now)
	for _, f := range fs.all {
		if len(f.rows) == 0 {
			continue
		}
		ofFlow(f.Name).Measure(v, f.rows)
		v[flowMetric(f.Name, outage)] = max(f.silence, min(f.end, now)-f.heard).Seconds()
		v.Ratio(flowMetric(f.Name, delivery), float64(f.received), float64(f.sent))
	}
}

// close may be called again.
func (fs *flows) close() {
	fs.cancel()
	for _, f := range fs.all {
		if f.transport != nil {
			f.transport.close()
		}
	}
	fs.running.Wait()
}
