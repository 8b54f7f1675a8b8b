package run

import (
	"cmp"
	"errors"

	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/network"
	"airbed/testbed/internal/world"
)

// A medium is the run's [workload.Medium], and measures what any run has: frames and fidelity.
type medium struct {
	*loop
	record *record
	live   *world.Live
	// observer is nil while nobody watches. idle says that the workloads have been closed.
	observer network.Observer
	idle     bool
	atZero   network.Counters
	// atEnd is read before the workloads measure, which is no part of the scenario.
	atEnd *network.Counters
}

func (m *medium) Watch(observer network.Observer) {
	earlier := m.observer
	if m.observer = observer; earlier != nil {
		m.observer = func(f *network.Frame) {
			earlier(f)
			observer(f)
		}
	}
}

func (m *medium) observe(f *network.Frame) {
	if m.observer != nil && !m.idle {
		m.observer(f)
	}
}

// counted returns the totals since time 0.
func (m *medium) counted() network.Counters {
	if m.atEnd != nil {
		return m.atEnd.Since(m.atZero)
	}
	now, err := m.engine.Counters()
	m.record.Abort(err)
	return now.Since(m.atZero)
}

// mark is the last thing before time 0.
func (m *medium) mark() (err error) {
	if err = m.engine.Mark(m.ctx); err == nil {
		m.atZero, err = m.engine.Counters()
	}
	return err
}

func (m *medium) measure(v metric.Values, contention bool) {
	now, err := m.engine.Counters()
	report, unread := m.engine.Fidelity()
	if err = errors.Join(err, unread); err != nil {
		m.record.Fail("reading the medium's counters: %v", err)
		m.atEnd = &m.atZero
		return
	}
	m.atEnd = &now
	c := m.counted()
	v["setup_bytes"] = float64(m.atZero.Bytes)
	v["frames_sent"], v["frames_delivered"], v["frames_lost"] = float64(c.Sent), float64(c.Delivered), float64(c.Lost)
	if now.Delivered == 0 && now.Lost > 0 {
		m.record.Warn("no frame was ever delivered%s", m.Diagnose("", ""))
	}
	if contention {
		v["collisions"] = float64(c.Collisions)
	}
	if v["overloaded"] = 0; report != nil {
		m.measureFidelity(v, report)
	}
}

func (m *medium) measureFidelity(v metric.Values, report *fidelity.Report) {
	if p99, ok := report.Lateness.Quantile(0.99); ok {
		v["lateness_p99_ms"], v["lateness_mean_ms"] = metric.Milliseconds(p99), metric.Milliseconds(report.Lateness.Mean())
	}
	for _, warning := range report.Warnings {
		m.record.Warn("%s", warning)
	}
	v["host_drops"] = float64(report.HostDrops)
	if warning := cmp.Or(report.Overload, fidelity.Lagged(&m.lag)); warning != "" {
		v["overloaded"] = 1
		// However many other warnings there were, this one is listed.
		m.record.summary.Warnings = append(m.record.summary.Warnings, warning)
		m.record.note("warning: %s", warning)
	}
}
