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
}

// A transceiver is what one station's radio notices.
type transceiver struct {
	// carriers counts the transmissions that it senses, its own too.
	carriers int32
	// clean says that the last carrier to begin has had the air to itself.
	clean bool
	off   bool
}

// A signal is whom a transmission reaches, as the links stood when it began.
type signal struct{ sensers, receivers []link }

func newPHY(nodes int, rate float64, p *propagation) phy {
	return phy{timing: dsss, rate: rate, propagation: p, radios: make([]transceiver, nodes), signals: make([]signal, nodes)}
}

// serialization is how long so many bytes take at a rate.
func serialization(bytes int, rate float64) time.Duration {
	return time.Duration(float64(bytes) * 8 * float64(time.Second) / rate)
}

// airtime is how long an 802.11 frame of so many bytes holds the channel.
func (p *phy) airtime(bytes int) time.Duration { return p.preamble + serialization(bytes, p.rate) }

func (p *phy) off(id int32) bool { return p.radios[id].off }

// busy is carrier sense.
func (p *phy) busy(id int32) bool { return p.radios[id].carriers > 0 }

// legible reports whether the transmission that is ending at a station overlapped no other there.
func (p *phy) legible(id int32) bool { return p.radios[id].clean }

// begin puts a station's carrier on the air, with a frame for to. A radio cannot listen while it sends.
func (p *phy) begin(id int32, to int) *signal {
	s := &p.signals[id]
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
func (p *phy) end(id int32) *signal {
	s := &p.signals[id]
	p.radios[id].carriers--
	for _, l := range s.sensers {
		p.radios[l.to].carriers--
	}
	return s
}

// receive decides what became of a transmission that has just ended, at the far end of a link.
func (p *phy) receive(l link, random *stream) Cause {
	if !p.off(l.to) && !p.legible(l.to) {
		p.collisions++
		return Collision
	}
	return p.receiveAlone(l, random)
}

// receiveAlone is receive for a frame that nothing interferes with.
func (p *phy) receiveAlone(l link, random *stream) Cause {
	switch {
	case p.off(l.to):
		return RadioOff
	case l.loss > 0 && random.Float64() < l.loss:
		return LinkLoss
	}
	return received
}
