package radio

import (
	"time"

	"airbed/internal/eventq"
)

// A delayLine holds the frames that have been received, until they are due. They hold nobody up.
type delayLine struct {
	delay, jitter time.Duration
	// duplication is the chance that a frame arrives twice.
	duplication float64
	// shapers are the links that have a Shape, by sender and receiver.
	shapers map[[2]int32]*shaper
	flights []flight
	// arrivals has each flight that is in use, by its time and then by its sender.
	arrivals eventq.Queue[int32]
	// spare lists the flights that are not in use.
	spare []int32
}

// A flight is a frame that is waiting out the delay.
type flight struct {
	frame Frame
	to    []hearer
}

// A hearer is a station that has received a frame, with its power on a physical channel.
type hearer struct {
	to    int32
	power float32
}

// delay schedules a frame's deliveries. Without jitter, duplication or shapes they share one event.
func (m *medium) delay(now time.Duration, f *Frame, receivers []hearer) {
	if m.line.jitter == 0 && m.line.duplication == 0 && len(m.line.shapers) == 0 && len(receivers) > 0 {
		m.launch(now, f, receivers)
		return
	}
	for i := range receivers {
		m.launch(now, f, receivers[i:i+1])
		if m.line.duplication > 0 && m.streams[f.From].Float64() < m.line.duplication {
			m.launch(now, f, receivers[i:i+1])
		}
	}
}

// launch draws one delay, after which the frame arrives at these receivers. A link with a Shape comes alone.
func (m *medium) launch(now time.Duration, f *Frame, receivers []hearer) {
	delay, jitter := m.line.delay, m.line.jitter
	if len(m.line.shapers) > 0 {
		if s := m.line.shapers[[2]int32{int32(f.From), receivers[0].to}]; s != nil {
			var queued bool
			if now, queued = s.admit(now, f.Size); !queued {
				m.drop(int(receivers[0].to), *f, QueueFull)
				return
			}
			if s.HasDelay {
				delay = s.Delay
			}
		}
	}
	if jitter > 0 {
		delay = max(0, delay-jitter+time.Duration(m.streams[f.From].Int64N(int64(2*jitter)+1)))
	}
	m.line.arrivals.Push(now+delay, f.From, m.line.hold(f, receivers))
}

// hold keeps a frame, and returns its flight.
func (l *delayLine) hold(f *Frame, receivers []hearer) int32 {
	id, last := int32(len(l.flights)), len(l.spare)-1
	if last >= 0 {
		id, l.spare = l.spare[last], l.spare[:last]
	} else {
		l.flights = append(l.flights, flight{})
	}
	fl := &l.flights[id]
	fl.frame, fl.to = *f, append(fl.to[:0], receivers...)
	return id
}

func (l *delayLine) free(id int32) {
	l.flights[id].frame.Data = nil
	l.spare = append(l.spare, id)
}
