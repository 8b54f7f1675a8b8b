package radio

import "time"

// endRTS has the addressee answer, unless what it has overheard reserves the channel.
func (d *dcf) endRTS(now time.Duration, id int32) {
	s, to := &d.stations[id], int32(d.queues[id].first().To)
	signal := d.phy.end(now, id, &d.streams[id])
	if s.failure = OutOfRange; len(signal.receivers) > 0 {
		s.failure = d.phy.receive(signal.receivers[0], &d.streams[id])
	}
	if s.failure == received {
		if d.stations[to].decoded = true; d.stations[to].nav > now {
			s.failure = Collision
		}
	}
	// The standard lets a station drop an RTS's reservation if no data follows. Data that does keeps it quiet anyway.
	cts := d.answerTime(d.phy.lowest())
	d.release(now, id, signal.sensers, cts+d.phy.sifs+d.phy.preamble+2*d.phy.slot)
	if s.failure != received {
		d.schedule(now+d.timeout(cts), ackTimeout, id)
		return
	}
	d.stations[to].acking = id
	d.schedule(now+d.phy.sifs, ctsStart, to)
}

// endCTS reserves the channel around the addressee for the data and its acknowledgement.
func (d *dcf) endCTS(now time.Duration, id int32) {
	asker := d.stations[id].acking
	s := &d.stations[asker]
	reserved := d.phy.sifs + d.phy.airtime(d.queues[asker].first().Size+macOverhead, s.mode) + d.answerTime(d.phy.ackMode(s.mode))
	if _, s.failure = d.endAnswer(now, id, reserved); s.failure == received {
		d.schedule(now+d.phy.sifs, dataStart, asker)
	} else {
		d.retry(now, asker)
	}
}
