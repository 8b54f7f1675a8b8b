package scenario

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// EventPath is the place of an event from outside, in its errors.
const EventPath = "event"

// ReadEvent reads one from outside, which has no time. Its error is an [*Error].
func (s *Scenario) ReadEvent(text string) (Event, error) {
	v, err := parseAt("", text)
	if err != nil {
		return Event{}, Unplaced(err)
	}
	v.locate(EventPath, map[string]string{})
	switch {
	case v.shape != mapping:
		return Event{}, v.mismatch("an event, as {cut: [a-0, a-1]}")
	case v.get("at") != nil:
		return Event{}, v.get("at").errorf("an event from outside takes effect at once; leave at out")
	}
	v.put("at", plain("0"))
	e, err := decodeAs[Event](v)
	if err == nil {
		err = s.settleEvent(EventPath, &e)
	}
	return e, Unplaced(err)
}

// Unplaced takes the scenario's file from the error of an event that is not in it.
func Unplaced(err error) error {
	if fault, ok := errors.AsType[*Error](err); ok {
		if fault.Place = ""; fault.Path == "" {
			fault.Path = EventPath
		}
	}
	return err
}

// WithEvent returns the scenario with one more event, unless that would make it invalid.
func (s *Scenario) WithEvent(e Event, at time.Duration) (*Scenario, error) {
	more := *s
	e.At.Duration = min(at, s.Duration.Duration)
	more.Events = append(slices.Clip(s.Events), e)
	if fault, ok := errors.AsType[*Error](more.validateRates()); ok {
		return nil, fmt.Errorf("%s.rate: %w", EventPath, fault.Err)
	}
	if namesDirectory(e) {
		more.Directory = s.File(".")
	}
	return &more, nil
}
