package link

import "time"

const (
	// A station that fails while fewer than faint of its hellos are heard, or before brief of them
	// were, is suspected of a link that hardly works.
	faint, brief = 0.4, 3
	// trialTries is how many tries the probe of such a station gets.
	trialTries = 3
	// Trials are firstTrial apart, and twice as far after each strike, up to mostStrikes.
	firstTrial  = time.Second
	mostStrikes = 6
	// unchecked is how long a link goes without an acknowledgement before it is worth a check.
	unchecked = 5 * time.Second
	// longMemory is how long a silent station is remembered to be on probation.
	longMemory = 10 * time.Minute
)

// Probation keeps a link that hardly works, or works one way, from coming back with every hello that
// gets through. It must first answer a probe, at intervals that grow as in route flap damping (RFC 2439).
type probation struct {
	onProbation                   bool
	strikes                       int
	trialAt, listedAt, answeredAt time.Duration
}

// suspect puts a station on probation if its failure to answer looks like the link's fault.
func (l *Link) suspect(s *station, heardMeanwhile bool) {
	if l.Leaf || s.helloSeq == 0 || !s.onProbation && !heardMeanwhile && s.inbound() >= faint && s.hellos >= brief {
		return
	}
	now := l.clock.Now()
	if s.present && now-s.listedAt > memory {
		s.strikes = 0
	}
	// A node that only brushed past fails once too, and says nothing of those to come.
	if s.strikes > 0 || heardMeanwhile {
		l.suspectUntil = now + longMemory
	}
	s.onProbation, s.trialAt = true, now+firstTrial<<s.strikes
	s.strikes = min(s.strikes+1, mostStrikes)
}

// CheckNeighbor probes one neighbour that has not acknowledged a frame for a while. Hellos alone
// do not show a link that works one way.
func (l *Link) CheckNeighbor() {
	now := l.clock.Now()
	// With a price, congestion is the likelier cause of any trouble.
	if l.Price() > 0 || l.Leaf || now < l.checkAt {
		return
	}
	var oldest *station
	for _, s := range l.roll {
		if s.present && !s.busy() && now-max(s.answeredAt, s.listedAt) > unchecked && (oldest == nil || s.answeredAt < oldest.answeredAt) {
			oldest = s
		}
	}
	if oldest != nil {
		l.checkAt = now + l.Hello/2
		l.enqueue(oldest, &message{hello: true, trial: true})
	}
}

// putOnTrial probes a station on probation whose hello has come, if it is time to.
func (l *Link) putOnTrial(s *station) {
	if s.onProbation && !s.withheld && !s.busy() && l.clock.Now() >= s.trialAt {
		s.trialAt = l.clock.Now() + firstTrial
		l.enqueue(s, &message{hello: true, trial: true})
	}
}
