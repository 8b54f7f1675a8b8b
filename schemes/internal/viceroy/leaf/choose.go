package leaf

import (
	"bytes"
	"math"
	"time"

	"airbed/schemes"
)

// A rival is a super peer that has beaten the present one since a time.
type rival struct {
	id    schemes.NodeID
	since time.Duration
}

// distance is how poor a super peer is: in dB, or on a disk, which has no signal, in metres.
func (l *Leaf) distance(n schemes.Neighbor) float64 {
	if l.config.BySignal {
		// One whose hellos have stopped is worse than any that is heard, whatever its last signal was.
		const missed, silent = 2.5, 1000
		if quiet := l.host.Now() - n.SignalAt; quiet > time.Duration(missed*float64(l.config.Hello)) {
			return silent + quiet.Seconds()
		}
		return -n.Signal
	}
	here, ok := l.host.Position()
	if !ok || !n.Positioned {
		// Without positions, a link must be far better than another to count as nearer.
		return (1 - n.Quality) * 4 * max(l.config.Hysteresis, 1)
	}
	return math.Hypot(here.X-n.Position.X, here.Y-n.Position.Y)
}

// choose attaches to the best super peer in range, if it beats the present one by the hysteresis.
// A peer's beacon is empty unless it serves leaves. Ties go to the lowest address.
func (l *Leaf) choose() {
	if l.leaving || l.host.Now() < l.listenUntil {
		return
	}
	// Where all start together, a leaf gives the nearest peer some time to join the overlay.
	patient := l.peer == 0 && l.previous == 0 && l.host.Now() < l.listenUntil+joinTime
	var best, present schemes.Neighbor
	for _, n := range l.host.Neighbors() {
		if len(n.Beacon) == 0 && !patient {
			continue
		}
		if n.ID == l.peer {
			present = n
		}
		if best.ID == 0 || l.distance(n) < l.distance(best) {
			best = n
		}
	}
	beaten := present.ID != 0 && l.distance(best)+l.config.Hysteresis < l.distance(present)
	if !beaten {
		l.rival = rival{}
	}
	switch {
	case best.ID != 0 && len(best.Beacon) == 0:
	case present.ID == 0 || beaten && l.triggered(best.ID):
		l.rival = rival{}
		l.handOff(best)
	case !bytes.Equal(present.Beacon, l.beacon): // it has restarted, and forgotten this leaf
		l.handOff(present)
	}
}

// triggered reports whether a super peer has been the better for the whole time to trigger, as in event A3 of LTE.
func (l *Leaf) triggered(id schemes.NodeID) bool {
	if l.rival.id != id && l.config.TimeToTrigger > 0 {
		l.rival = rival{id, l.host.Now()}
		l.host.After(l.config.TimeToTrigger, l.choose)
	}
	return l.host.Now()-l.rival.since >= l.config.TimeToTrigger
}
