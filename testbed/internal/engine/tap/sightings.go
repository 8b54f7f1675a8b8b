package tap

import (
	"sync"
	"time"

	"airbed/internal/radio"
	"airbed/testbed/internal/network"
)

// Sightings carries what a medium sees to the goroutine that observes it. A medium that is given
// none does no work for an observer.
type Sightings struct {
	Layout network.Layout
	// Epoch is the engine's time 0.
	Epoch time.Time

	mu sync.Mutex
	// Show swaps the two lists, so that the medium never waits for the observer.
	waiting, shown []network.Frame
}

// Add notes the fate of a frame among the interfaces. f.Data is the Ethernet frame, and is kept.
func (s *Sightings) Add(fate network.Fate, at time.Time, f radio.Frame, receiver int, why radio.Cause) {
	l := &s.Layout
	s.add(network.Frame{
		Fate: fate, Cause: why, At: at.Sub(s.Epoch), Network: l.Interfaces[f.From].Network,
		From: l.NodeOf(f.From), To: l.NodeOf(f.To), Receiver: l.NodeOf(receiver), Size: f.Size, Segment: network.SegmentOf(f.Data),
	})
}

// Miss notes that frames have crossed unseen.
func (s *Sightings) Miss(at time.Time) {
	s.add(network.Frame{Fate: network.Unseen, At: at.Sub(s.Epoch)})
}

func (s *Sightings) add(f network.Frame) {
	s.mu.Lock()
	s.waiting = append(s.waiting, f)
	s.mu.Unlock()
}

// Show passes on all that has been added, in order. One goroutine calls it.
func (s *Sightings) Show(observer network.Observer) {
	s.mu.Lock()
	s.waiting, s.shown = s.shown[:0], s.waiting
	s.mu.Unlock()
	for i := range s.shown {
		observer(&s.shown[i])
	}
	clear(s.shown)
}
