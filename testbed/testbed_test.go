package testbed_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"airbed/schemes"
	"airbed/schemes/builtin"
	"airbed/testbed"
)

func read(t *testing.T, r *testbed.Result, file string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(r.Dir, file))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestSeedFixesEveryTableOfEveryScheme(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, d := range builtin.Definitions() {
		t.Run(d.Name, func(t *testing.T) {
			var runs [2]*testbed.Result
			for i := range runs {
				runtime.GOMAXPROCS(1 + 3*i)
				runs[i] = testbed.Test(t, "testdata/restless.yaml", testbed.Options{Set: []string{"scheme=" + d.Name}})
			}
			files, _ := filepath.Glob(filepath.Join(runs[0].Dir, "*.csv"))
			if len(files) < 3 || runs[0].Metrics["collisions"] == 0 || runs[0].Metrics["success_rate"] == 0 {
				t.Fatalf("the run left %v and %v", files, runs[0].Metrics)
			}
			for _, file := range append(files, "summary.json") {
				if name := filepath.Base(file); read(t, runs[0], name) != read(t, runs[1], name) {
					t.Errorf("%s differs", name)
				}
			}
		})
	}
}

// If fragments fill the radios' queues, the gap is about twice as long, and in some seeds over 1 s.
func TestHandoffsPassTheDownloads(t *testing.T) {
	const seeds = 12
	var sum float64
	for seed := 1; seed <= seeds; seed++ {
		sum += testbed.Test(t, "handoff", testbed.Options{Set: []string{fmt.Sprint("seed=", seed)}}).Metrics["handoff_gap_p95_ms"]
	}
	if mean := sum / seeds; mean > 350 {
		t.Errorf("the gap's 95th percentile is %.0f ms on average", mean)
	}
}

func TestFailedExpectationIsAResult(t *testing.T) {
	r, err := testbed.Run(t.Context(), "testdata/restless.yaml", testbed.Options{Set: []string{"expect.hops_mean=< 0.1"}})
	if err != nil {
		t.Fatal(err)
	}
	if r.Passed() || r.Dir != "" || !strings.Contains(r.Failures[0], "expected < 0.1") {
		t.Errorf("the result is %+v", r)
	}
}

func TestBadInputIsAnError(t *testing.T) {
	for want, o := range map[string]testbed.Options{
		`"lss"`:                   {Set: []string{"radio.lss=1"}},
		`unknown engine "ari"`:    {Engine: "ari"},
		"runs a real program":     {NodeBinary: "/bin/true"},
		"Schemes works on sim":    {Engine: "air", Schemes: []schemes.Definition{{}}},
		"--engine lockstep":       {Engine: "air", Schemes: []schemes.Definition{{}}},
		"testbed.Main":            {Engine: "air", Schemes: []schemes.Definition{{}}},
		`unknown scheme "absent"`: {Set: []string{"scheme=absent"}},
		"is not empty":            {Out: "testdata"},
	} {
		if _, err := testbed.Run(t.Context(), "quickstart", o); err == nil || errors.Is(err, testbed.ErrHost) || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %s", err, want)
		}
	}
}

func TestRunEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	rigs, _ := schemes.Find(builtin.Definitions(), "rigs")
	mine := rigs
	mine.New = func(h schemes.Host, c schemes.Config) schemes.Scheme {
		h.After(20e9, cancel)
		return rigs.New(h, c)
	}
	_, err := testbed.Run(ctx, "testdata/restless.yaml", testbed.Options{Schemes: []schemes.Definition{mine}, Set: []string{"duration=1h"}})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}

func TestUsableFromAnotherModule(t *testing.T) {
	root, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for name, from := range map[string]string{"go.mod": "../go.mod", "go.sum": "../go.sum", "example_test.go": "example_test.go"} {
		text, err := os.ReadFile(from)
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, name), text, 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	// It starts from our own requirements, so that it needs no network.
	for _, args := range [][]string{
		{"mod", "edit", "-module=elsewhere", "-require=airbed@v0.0.0", "-replace=airbed=" + root},
		{"test", "-vet=off", "-run=ExampleRun_ownScheme", "."},
	} {
		cmd := exec.CommandContext(t.Context(), "go", args...)
		cmd.Dir = dir
		if output, err := cmd.CombinedOutput(); err != nil || strings.Contains(string(output), "no tests to run") {
			t.Fatalf("go %v: %v\n%s", args, err, output)
		}
	}
}
