package link

import (
	"math"
	"time"

	"airbed/internal/wire"
	"airbed/schemes"
)

const (
	// A link is withheld when it costs more than a detour, and restored once it costs restoreShare of that,
	// or has goodShare of the best link's quality.
	restoreShare, goodShare = 0.5, 0.75
	// The quality of a new link counts firstMargin times, and once more when it has served for provingTime.
	firstMargin = 0.8
	provingTime = 30 * time.Second
	// A link is judged once it has lost hellos fewestGaps times, since an outage says nothing of it. It
	// has mended when mendedStreak hellos in a row have come.
	fewestGaps, mendedStreak = 2.5, 12
	// A node that is asked for its links tells them in one hello of linksEvery. They are asked for
	// again after linksFresh, and believed for linksLife.
	linksEvery            = 4
	linksFresh, linksLife = 20 * time.Second, time.Minute
)

// A detour is what is known of the ways round a poor link. Routes by hop count favour the longest
// links, which are the worst. So a link is withheld from the neighbour table while two others cost fewer
// expected transmissions: the ETX of De Couto et al., "A High-Throughput Path Metric for Multi-Hop Wireless
// Routing". As in Wattenhofer and Zollinger, "XTC", that leaves the network connected.
type detour struct {
	withheld bool
	// around is the quality of the way round, while the link is withheld.
	around float64
	// shunnedUntil is how long the link is withheld on the other end's word alone.
	shunnedUntil time.Duration
	// links are the station's own, as of linksAt.
	links   wire.Reports
	linksAt time.Duration
}

// Hears reports whether a node is a neighbour, or is withheld and still heard.
func (l *Link) Hears(id schemes.NodeID) bool {
	const hellos = 16
	s := l.lookUp(id)
	return s != nil && (s.present || s.withheld && !s.lost && !s.onProbation && l.clock.Now()-s.heard < hellos*l.Hello)
}

// judgeLinks withholds and restores links, and reports whether it needs to hear the neighbours' own.
func (l *Link) judgeLinks() (wantsLinks bool) {
	if l.AllLinks || l.missed == 0 && l.withholding == 0 {
		return false
	}
	best := 0.0
	for _, n := range l.neighbors {
		best = max(best, n.Quality)
	}
	l.withholding = 0
	for _, s := range l.roll {
		if !s.withheld && (!s.present || s.listed >= best/2 || s.gaps < fewestGaps || s.mended()) {
			continue
		}
		q := l.atBest(s)
		if !s.withheld && q >= best/2 {
			continue
		}
		around, fresh := l.wayAround(s)
		wantsLinks = wantsLinks || !fresh
		switch s.around = around; {
		case s.withheld && (s.mended() || l.estimate(s) >= min(around/restoreShare, best*goodShare)) && l.clock.Now() >= s.shunnedUntil:
			s.withheld = false // its next hello lists it
		case s.withheld || q < around:
			s.withheld = true
			l.withholding++
			l.unlist(s)
		}
	}
	return wantsLinks
}

func (q *quality) mended() bool {
	return q.streak >= mendedStreak && (q.reportAge == 0 || q.outbound > faint)
}

// shunned withholds a link because the other end does. Routes that are walked back need both to agree.
func (l *Link) shunned(s *station) {
	if !l.Leaf && !l.AllLinks {
		s.withheld, s.shunnedUntil = true, l.clock.Now()+linksFresh
		l.withholding++
		l.unlist(s)
	}
}

// atBest is the quality of a link with the benefit of the doubt.
func (l *Link) atBest(s *station) float64 {
	q := l.estimate(s) * (1 + 1.5/math.Sqrt(max(s.hellos-s.lostHellos, 1)))
	// Else chance would in time take every link that is near the line, and routes would never rest.
	return q * (firstMargin + min((l.clock.Now()-s.listedAt).Seconds()/provingTime.Seconds(), 1))
}

// wayAround is the quality of the best way to a station by a neighbour, and whether that is recent news.
func (l *Link) wayAround(to *station) (best float64, fresh bool) {
	now := l.clock.Now()
	for _, via := range l.roll {
		if !via.present || via == to || via.links == nil || now-via.linksAt > linksLife {
			continue
		}
		onward, _ := via.links.About(to.id)
		if q := 1 / (1/via.listed + 1/onward); q > best {
			best, fresh = q, now-via.linksAt < linksFresh
		}
	}
	return best, fresh
}

// linksIfAsked rates this node's links, a withheld one by its way round.
func (l *Link) linksIfAsked() (links wire.Reports) {
	if !l.linksAsked || l.seq < l.linksSeq+linksEvery {
		return nil
	}
	l.linksAsked, l.linksSeq = false, l.seq
	for _, s := range l.roll {
		switch {
		case links.Len() == wire.MaxLinks:
		case s.present:
			links = links.With(s.id, s.listed)
		case s.withheld:
			links = links.With(s.id, s.around)
		}
	}
	return links
}
