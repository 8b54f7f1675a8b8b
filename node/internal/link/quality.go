package link

import (
	"math"

	"airbed/internal/wire"
)

const (
	// decay is the weight that a count keeps at each new hello or try: it spans about 32.
	decay = 31.0 / 32
	// poor is the share of hellos heard below which their sender is told.
	poor = 0.7
	// These bound the retry limit, unless the radio retries too.
	fewestTries, mostTries = 7, 24
)

// A quality is the evidence on a link, as counts that decay.
type quality struct {
	hellos, lostHellos float64
	tries, lostTries   float64
	// gaps counts the runs of lost hellos, and streak the hellos since the last.
	gaps   float64
	streak int
	// outbound is the share of this node's hellos that the station said it hears, for as long as
	// reportAge counts down.
	outbound  float64
	reportAge uint8
	// listed is the estimate in the neighbour table, and told is the last that the node was told of.
	listed, told float64
}

func (q *quality) inbound() float64 { return 1 - q.lostHellos/(q.hellos+1) }

// estimate is the chance that a frame and its acknowledgement both arrive. What hellos suggest
// weighs as much as a few real tries.
func (l *Link) estimate(q *station) float64 {
	const weight = 4
	in := q.inbound()
	out := max(in, poor)
	if q.reportAge > 0 {
		out = q.outbound
	}
	hellos := in * out
	if l.Contended() {
		// Hellos collide, and get one try. A unicast gets several, though not independent ones.
		lost := 1 - hellos
		hellos = 1 - lost*lost*lost
	}
	return math.Round(100*(weight*hellos+q.tries-q.lostTries)/(weight+q.tries)) / 100
}

// tried counts the transmissions of one frame.
func (q *quality) tried(tries int, acknowledged bool) {
	q.tries, q.lostTries = q.tries*decay+float64(tries), q.lostTries*decay+float64(tries)
	if acknowledged {
		q.lostTries--
	}
}

// count takes in a broadcast hello, and the loss of those before it.
func (l *Link) count(s *station, h *wire.Hello) {
	lost := 0.0
	if s.helloSeq > 0 && h.Seq > s.helloSeq+1 {
		// A long gap is an absence more than a loss.
		lost = float64(min(h.Seq-s.helloSeq-1, 8))
		l.missed = l.clock.Now()
		if s.present {
			l.reception *= math.Pow(decay, lost)
		}
	}
	if s.present {
		l.gaugeHello(h, int(lost))
	}
	l.reception = l.reception*decay + (1 - decay)
	s.helloSeq = h.Seq
	s.hellos, s.lostHellos = s.hellos*decay+lost+1, s.lostHellos*decay+lost
	s.tries, s.lostTries = s.tries*decay, s.lostTries*decay
	if s.gaps, s.streak = s.gaps*decay, s.streak+1; lost > 0 {
		s.gaps, s.streak = s.gaps+1, 1
	}
	if share, found := h.Reports.About(l.Self); found {
		s.outbound, s.reportAge = share, 16
	} else if s.reportAge > 0 {
		s.reportAge--
	}
}

// reports names the next few neighbours that are heard badly, for a link may be good one way only.
func (l *Link) reports() (reports wire.Reports) {
	for i := 0; i < len(l.roll) && l.missed > 0 && reports.Len() < wire.MaxReports; i++ {
		l.reported = (l.reported + 1) % len(l.roll)
		if s := l.roll[l.reported]; (s.present || s.withheld) && s.inbound() < poor {
			reports = reports.With(s.id, s.inbound())
		}
	}
	return reports
}

// retryLimit is how many tries a frame gets: enough that loss alone spoils them all about once
// in 100,000 times.
func (l *Link) retryLimit(s *station) int {
	success := min(l.estimate(s), l.reception*l.reception)
	switch {
	case l.macRetries:
		return macTries
	case success > 0.85:
		return fewestTries
	}
	return int(min(max(math.Log(1e-5)/math.Log(1-max(success, 0.1))+1, fewestTries), mostTries))
}
