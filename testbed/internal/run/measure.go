package run

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"

	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/subprocess"
	"airbed/testbed/internal/workload/catalog"
)

const (
	measureLog = "measure"
	// maxOwnMetrics keeps a sweep's tables within reason.
	maxOwnMetrics = 1000
)

// measureOwn runs the user's command on the results so far, and adds what it prints to the metrics.
func (r *run) measureOwn() {
	s, rec := r.plan.Scenario, r.record
	if s.Measure == nil || s.Measure.Command == nil || !r.playing || !r.Going() {
		return
	}
	// A run that is killed now lacks these metrics, so its folder must not pass for a whole one.
	rec.summary.Partial = true
	r.judge()
	if rec.Abort(rec.folder.Checkpoint(rec.summary)); !r.Going() {
		return
	}
	command := r.live.HostPlaceholders(rec.folder.Dir).Expand(s.Measure.Command)
	outcome := sandbox.OnHost(r.ctx, subprocess.Command{Args: command, Dir: s.Directory, Timeout: s.Measure.Timeout.Duration})
	if rec.Abort(os.WriteFile(rec.folder.Log(measureLog), outcome.Stderr, 0o644)); !r.Going() {
		return
	}
	rec.summary.Partial = false
	values, err := parseMeasured(outcome.Stdout)
	switch {
	case outcome.TimedOut:
		err = errors.New(outcome.Failure + " (measure.timeout)")
	case outcome.Failure != "":
		err = errors.New(outcome.Failure)
	}
	if err != nil {
		rec.Fail("the measure command (%s) failed: %v%s", command[0], err, rec.Tail(measureLog))
		return
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if why := scenario.Reserved(name, catalog.Metrics()); why != "" {
			rec.Fail("the measure command (%s) printed %q, a name that %s", command[0], name, why)
			continue
		}
		rec.summary.Metrics[name] = values[name]
		rec.Define(metric.Metric{Name: name})
	}
	for _, m := range s.Measure.List() {
		if _, printed := values[m.Name]; !printed && scenario.Reserved(m.Name, nil) == "" {
			rec.Warn("measure.metrics.%s: the command printed no such number", m.Name)
		}
	}
}

// parseMeasured reads one JSON object of numbers. null is a metric that was not measured.
func parseMeasured(text []byte) (metric.Values, error) {
	text = bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\ufeff")))
	fault := func(why string) error { return fmt.Errorf("it printed %.80q, which %s", text, why) }
	if len(text) == 0 {
		return nil, errors.New(`it printed nothing, and not a JSON object such as {"pdr": 0.9}`)
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	if open, _ := decoder.Token(); open != json.Delim('{') {
		return nil, fault("is not a JSON object; anything else belongs on standard error")
	}
	values, seen := metric.Values{}, map[string]bool{}
	for decoder.More() {
		key, err := decoder.Token()
		var raw json.RawMessage
		if err == nil {
			err = decoder.Decode(&raw)
		}
		name, _ := key.(string)
		number, notNumber := strconv.ParseFloat(string(raw), 64)
		switch {
		case err != nil:
			return nil, fault(fmt.Sprintf("is not JSON at byte %d: %v", decoder.InputOffset(), err))
		case seen[name]:
			return nil, fmt.Errorf("it printed %.80q twice", name)
		case len(seen) == maxOwnMetrics:
			return nil, fmt.Errorf("it printed more than the limit of %d metrics", maxOwnMetrics)
		case notNumber == nil:
			values[name] = number
		case string(raw) != "null":
			return nil, fmt.Errorf("it printed %.80s for %.80q, and not a JSON number", raw, name)
		}
		seen[name] = true
	}
	if _, err := decoder.Token(); err != nil {
		return nil, fault("is not JSON: its object does not end")
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, fault("goes on after its JSON object")
	}
	return values, nil
}
