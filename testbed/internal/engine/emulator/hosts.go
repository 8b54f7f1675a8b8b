package emulator

import (
	"net/netip"
	"sync"
	"time"

	"airbed/testbed/internal/host"
	"airbed/testbed/internal/network"
)

var _ network.Hosts = (*emulator)(nil)

func (e *emulator) Within(node int, f func() error) error { return e.nodes[node].Do(f) }

func (e *emulator) Addresses(node int, device string) ([]netip.Addr, error) {
	return e.nodes[node].Addresses(device)
}

func (e *emulator) Introduce(pairs [][2]network.InterfaceID) error {
	var strangers [][2]network.InterfaceID
	for _, pair := range pairs {
		strangers = e.meet(strangers, pair[0], pair[1])
	}
	return e.network.Introduce(strangers)
}

func (e *emulator) Usage(node int) host.Usage { return e.nodes[node].meter.read() }

// A meter sums what a node's programs use, over all their starts.
type meter struct {
	mu sync.Mutex
	// job is nil between starts. before is the processor time of the earlier ones.
	job    *job
	before time.Duration
	total  host.Usage
}

func (m *meter) follow(j *job) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.job, m.before = j, m.total.CPU
}

func (m *meter) read() host.Usage {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.job == nil {
		return m.total
	}
	now := host.Usage{CPU: m.before}
	for _, j := range m.job.all() {
		used := j.Usage()
		now.CPU, now.PeakRSS = now.CPU+used.CPU, now.PeakRSS+used.PeakRSS
	}
	m.total = host.Usage{CPU: max(m.total.CPU, now.CPU), PeakRSS: max(m.total.PeakRSS, now.PeakRSS)}
	return m.total
}

// meterPrograms reads the users' programs in turn, since their processes may come and go. A node
// binary is one process, and is read as it ends.
func (e *emulator) meterPrograms() {
	// A reading may list every process, so a larger network gets fewer.
	const round, leastPause = 500 * time.Millisecond, 20 * time.Millisecond
	var metered []*node
	for _, n := range e.nodes {
		if n.runsCommands() {
			metered = append(metered, n)
		}
	}
	if len(metered) == 0 {
		return
	}
	ticker := time.NewTicker(max(leastPause, round/time.Duration(len(metered))))
	defer ticker.Stop()
	for turn := 0; ; turn++ {
		select {
		case <-e.closing.Done():
			return
		case <-ticker.C:
			metered[turn%len(metered)].meter.read()
		}
	}
}
