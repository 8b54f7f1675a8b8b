// Package testbed runs a scenario from Go, above all inside go test, and returns its metrics.
//
//	func TestLookupsSurviveLoss(t *testing.T) {
//		result := testbed.Test(t, "quickstart", testbed.Options{Set: []string{"radio.loss=10%"}})
//		if result.Metrics["hops_mean"] > 5 {
//			t.Error("the paths have grown")
//		}
//	}
//
// Nothing has to be installed. On the engines that use namespaces, the calling program starts itself
// again as the controller and as each node, and this package takes those processes over before main
// or TestMain begins.
//
// [Start] runs one that a test can steer. [Main] is the whole airbed command, with schemes of your own built in.
package testbed

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/run"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/steer"
)

// Options say how to run a scenario. The zero value runs it as written, in virtual time.
type Options struct {
	// Engine is sim, which is the default, or lockstep, auto, netem or air.
	Engine string
	// Set changes the scenario, with assignments such as "seed=7" or "radio.loss=5%".
	Set []string
	// Schemes are offered on sim beside the shipped ones, and replace those of the same name.
	Schemes []schemes.Definition
	// NodeBinary is the nodes' program on the other engines, instead of the shipped node.
	NodeBinary string
	// Out is a new or empty folder for the result files. Without it, Run keeps none.
	Out string
	// Pcap writes every frame to air.pcapng there.
	Pcap bool
	// Speed, unless it is 0, is how many times as fast as the wall clock virtual time may go.
	Speed float64
}

// A Result is how a run went.
type Result struct {
	// Engine is the one that ran, which is never auto.
	Engine string
	// Metrics has the names that airbed list shows. One that was not measured is absent.
	Metrics map[string]float64
	// Failures are the expectations that did not hold, the crashes, and whatever else failed the run.
	Failures []string
	Warnings []string
	// Dir holds the result files, unless it is empty.
	Dir string
}

// Passed reports whether the run reached its end without a failure.
func (r *Result) Passed() bool { return len(r.Failures) == 0 }

// ErrHost is matched by the error of a run that this host cannot do, as where namespaces are blocked.
var ErrHost = errors.New("this host cannot run the scenario")

// Run runs a scenario file, or a shipped scenario by name. A run that fails is a Result with
// Failures; an error means bad input, [ErrHost], or that ctx ended. Calls may overlap.
func Run(ctx context.Context, name string, o Options) (*Result, error) {
	return launch(ctx, name, o, false)
}

func launch(ctx context.Context, name string, o Options, stepped bool) (*Result, error) {
	o.Engine = cmp.Or(o.Engine, run.Sim)
	if len(o.Schemes) > 0 && o.Engine != run.Sim {
		return nil, errors.New("Options.Schemes works on sim alone; build a program that calls node.Main or testbed.Main, " +
			"and name it in Options.NodeBinary, with Engine lockstep (--engine lockstep) for virtual time; testbed.Main also runs it on every engine by itself")
	}
	scratch, err := os.MkdirTemp("", "airbed-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	j := job{Scenario: name, Set: o.Set, Engine: o.Engine, NodeBinary: o.NodeBinary, Pcap: o.Pcap, Speed: o.Speed, Stepped: stepped, Out: cmp.Or(o.Out, filepath.Join(scratch, "results"))}
	var summary *results.Summary
	if o.Engine == run.Sim {
		summary, err = j.do(ctx, o.Schemes)
	} else {
		summary, err = j.delegate(ctx, scratch)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		return nil, err
	}
	r := &Result{Engine: summary.Engine, Metrics: summary.Metrics, Failures: slices.Clone(summary.Failures), Warnings: summary.Warnings, Dir: o.Out}
	for _, v := range summary.Expectations {
		if !v.Passed {
			r.Failures = append(r.Failures, v.String())
		}
	}
	if !summary.Passed && r.Passed() {
		r.Failures = []string{"the run was interrupted"}
	}
	return r, nil
}

// Test is [Run] for tests: an error ends the test, and each of the run's failures fails it. The
// result files are the test's artifacts, which go test -artifacts keeps.
func Test(t testing.TB, name string, o Options) *Result {
	t.Helper()
	if o.Out == "" {
		var err error
		if o.Out, err = os.MkdirTemp(t.ArtifactDir(), "run-"); err != nil {
			t.Fatal(err)
		}
	}
	r, err := Run(t.Context(), name, o)
	if err != nil {
		t.Fatal(err)
	}
	for _, warning := range r.Warnings {
		t.Log("warning:", warning)
	}
	for _, failure := range r.Failures {
		t.Error(failure)
	}
	return r
}

// A job is one run, in a form that can be handed to another process.
type job struct {
	Scenario                string
	Set                     []string
	Engine, NodeBinary, Out string
	Pcap, Stepped           bool
	Speed                   float64
	Limits                  []emulator.Limit
}

func (j job) prepare(own []schemes.Definition) (*run.Plan, error) {
	s, err := scenario.Load(j.Scenario, j.Set...)
	if err != nil {
		return nil, err
	}
	return run.Prepare(s, run.Options{Engine: j.Engine, NodeBinary: j.NodeBinary, Schemes: own, Pcap: j.Pcap, Speed: j.Speed, Stepped: j.Stepped, Limits: j.Limits})
}

func (j job) do(ctx context.Context, own []schemes.Definition) (*results.Summary, error) {
	plan, err := j.prepare(own)
	if err != nil {
		return nil, classify(err)
	}
	summary, err := plan.Run(ctx, j.Out, run.Hooks{Desk: steer.NewDesk()})
	return summary, classify(err)
}

// hostError is an error that matches ErrHost and keeps its own words.
type hostError struct{ error }

func (hostError) Is(target error) bool { return target == ErrHost }

func classify(err error) error {
	if _, ok := errors.AsType[*engine.HostError](err); ok {
		return hostError{err}
	}
	return err
}
