package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// A RateStep is a span of the run in which Rate lookups a second are offered.
type RateStep struct {
	From, Until time.Duration
	Rate        float64
	// event indexes the one that begins it, or is -1 for the workload's own rate.
	event int
}

// RateSteps returns the offered load from time 0 to the end, in order. Of events at one time, the last holds.
func (s *Scenario) RateSteps() []RateStep {
	steps := []RateStep{{Rate: s.Workload.Rate, event: -1}}
	for i, e := range s.Events {
		if e.Rate != nil {
			steps = append(steps, RateStep{From: e.At.Duration, Rate: *e.Rate, event: i})
		}
	}
	slices.SortStableFunc(steps, func(a, b RateStep) int { return cmp.Compare(a.From, b.From) })
	until := s.Duration.Duration
	for i := range slices.Backward(steps) {
		steps[i].Until, until = until, steps[i].From
	}
	return steps
}

// Lookups is how many the step issues on average.
func (r RateStep) Lookups() float64 { return r.Rate * (r.Until - r.From).Seconds() }

// validateRates relies on the workload's own rate and the events' times being valid.
func (s *Scenario) validateRates() error {
	first := slices.IndexFunc(s.Events, func(e Event) bool { return e.Rate != nil })
	if first < 0 {
		return nil
	}
	path := func(event int) string { return fmt.Sprintf("events.%d.rate", event) }
	if !s.Controlled() {
		return s.Errorf(path(first), "it sets the rate of lookups, and no group runs airbed-node to make any")
	}
	w := s.Workload
	requests, busiest := w.Updates*s.Duration.Seconds(), RateStep{event: first}
	for _, step := range s.RateSteps() {
		requests += step.Lookups()
		if step.Rate <= w.Rate {
			continue
		}
		if w.Keys == 0 && w.Target == "key" {
			return s.Errorf(path(step.event), "there are no keys to ask for; give some in workload.keys")
		}
		if step.Lookups() > busiest.Lookups() {
			busiest = step
		}
	}
	if requests > maxRequests {
		return s.Errorf(path(busiest.event), "that makes %.0f requests in %v; the limit is %d", requests, s.Duration, maxRequests)
	}
	return nil
}
