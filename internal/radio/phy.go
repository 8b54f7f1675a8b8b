package radio

import "time"

// received is the Cause of a frame that was not lost.
const received Cause = 0

// phy is the physical layer of all stations: airtime, carrier sense and reception.
type phy struct {
	timing
	rate        float64
	propagation *propagation
	radios      []transceiver
	// signals has each station's present transmission, or its last.
	signals    []signal
	collisions uint64
	// sinr is nil for a disk, where any overlap spoils a frame.
	sinr *sinr
}

// A transceiver is what one station's radio notices.
type transceiver struct {
	// carriers counts the transmissions that it senses, its own too.
	carriers int32
	// clean says that the last carrier to begin has had the air to itself or, on a physical channel, that
	// the last to end was decoded. There, unread says that its preamble was not even detected, and weak
	// that no other transmission was to blame.
	clean, unread, weak bool
	off                 bool
}

// A signal is whom a transmission reaches, as the links stood when it began.
type signal struct {
	sensers, receivers []link
	// reached has all that it adds to the interference of, on a physical channel.
	reached []link
	mode    *mode
}

func (p *phy) init(nodes int, params Params, links *propagation) {
	*p = phy{timing: timings[params.Standard], rate: params.Rate, propagation: links, radios: make([]transceiver, nodes), signals: make([]signal, nodes)}
	if params.Receiver != nil {
		p.sinr = newSINR(p, params.Receiver, params.Seed)
	}
}

func (p *phy) off(id int32) bool { return p.radios[id].off }

// busy is carrier sense.
func (p *phy) busy(id int32) bool { return p.radios[id].carriers > 0 }

// begin puts a station's carrier on the air, with a frame for to. A radio cannot listen while it sends.
func (p *phy) begin(now time.Duration, id int32, to int, m *mode, random *stream) *signal {
	s := &p.signals[id]
	if s.mode = m; p.sinr != nil {
		p.sinr.begin(now, id, to, s, random)
		return s
	}
	s.sensers = append(s.sensers[:0], p.propagation.sensers(id)...)
	s.receivers = append(s.receivers[:0], p.propagation.receivers(id, to)...)
	p.radios[id].carriers++
	p.radios[id].clean = false
	for _, l := range s.sensers {
		r := &p.radios[l.to]
		r.carriers++
		r.clean = r.carriers == 1
	}
	return s
}

// end takes a station's carrier off the air. Ask receive about its receivers before another begins.
func (p *phy) end(now time.Duration, id int32, random *stream) *signal {
	s := &p.signals[id]
	if p.sinr != nil {
		p.sinr.end(now, id, s, random)
		return s
	}
	p.radios[id].carriers--
	for _, l := range s.sensers {
		p.radios[l.to].carriers--
	}
	return s
}

// receive decides what became of a transmission that has just ended, at the far end of a link.
func (p *phy) receive(l link, random *stream) Cause {
	switch r := &p.radios[l.to]; {
	case r.off || r.clean:
		return p.receiveAlone(l, random)
	case r.weak:
		return WeakSignal
	}
	p.collisions++
	return Collision
}

// receiveAlone is receive for a frame that nothing interferes with.
func (p *phy) receiveAlone(l link, random *stream) Cause {
	switch {
	case p.off(l.to):
		return RadioOff
	case p.sinr != nil && l.power < p.sinr.threshold:
		return WeakSignal
	case l.loss > 0 && random.Float64() < l.loss:
		return LinkLoss
	}
	return received
}
