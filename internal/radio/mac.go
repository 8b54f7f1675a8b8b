package radio

import "time"

// A mac is the medium access control of all stations: it decides when each sends the first frame of
// its queue. It passes the frame to the delay line or drops it, and then calls [medium.dequeue].
type mac interface {
	// serve starts on a frame that has come to the head of a station's queue.
	serve(now time.Duration, id int32)
	// handle takes an event that the MAC scheduled.
	handle(now time.Duration, s step, id int32)
}

// idealMAC lets each station send as if it were alone: a frame waits only for those before it in
// its own queue, nothing collides, and nothing is sent twice.
type idealMAC struct {
	*medium
	// heard collects who has received the frame at hand.
	heard []hearer
	faded []link
}

func (m *idealMAC) serve(now time.Duration, id int32) {
	m.schedule(now+serialization(m.queues[id].first().Size, m.phy.rate), sent, id)
}

func (m *idealMAC) handle(now time.Duration, _ step, id int32) {
	f := m.queues[id].first()
	if f.abandoned {
		m.drop(f.To, f.Frame, RadioOff)
	} else {
		m.transmit(now, &f.Frame)
	}
	m.dequeue(now, id)
}

// transmit offers a frame whose last bit has left to those it is meant for.
func (m *idealMAC) transmit(now time.Duration, f *Frame) {
	links := m.propagation.receivers(int32(f.From), f.To)
	if m.phy.sinr != nil {
		links = m.fade(now, int32(f.From), links)
	}
	if len(links) == 0 && f.To != Broadcast {
		m.drop(f.To, *f, OutOfRange)
	}
	m.heard = m.heard[:0]
	for _, l := range links {
		switch why := m.phy.receiveAlone(l, &m.streams[f.From]); {
		case why == received:
			m.heard = append(m.heard, hearer{l.to, l.power})
		case why != RadioOff || f.To != Broadcast:
			m.drop(int(l.to), *f, why)
		}
	}
	m.delay(now, f, m.heard)
}

// fade returns the links that are within range for one frame, each with that frame's power.
func (m *idealMAC) fade(now time.Duration, from int32, links []link) []link {
	m.faded = m.faded[:0]
	for _, l := range links {
		if m.phy.sinr.fade(now, from, &l, &m.streams[from]) {
			m.faded = append(m.faded, l)
		}
	}
	return m.faded
}
