package sweep

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
)

// scripts/test-slurm has the tests against Slurm itself.

func TestClustersAreFoundInEverySpelling(t *testing.T) {
	t.Setenv("SLURM_CLUSTERS", "")
	t.Setenv("SBATCH_CLUSTERS", "usual")
	for options, want := range map[string]string{
		"--clusters=a,b": "a,b", "--clusters|a": "a", "--cluster=a": "a", "-Ma": "a", "-M|a": "a", "-M a": "a",
		"-Ma|--time=5|--clusters=b": "b", "--cluster-constraint=big": "usual", "--comment=-Ma": "usual",
	} {
		if got := (Slurm{Options: strings.Split(options, "|")}).clusters(); got != want {
			t.Errorf("%s gives %q, want %q", options, got, want)
		}
	}
}

func TestOverriddenOptionsGetAWarning(t *testing.T) {
	got := Slurm{Options: []string{"--array=0-3", "--account=a", "-Jmine", "--overcommit"}}.overridden()
	if len(got) != 2 || !strings.Contains(got[0], "--tasks") || !strings.Contains(got[1], "--job-name") {
		t.Errorf("the warnings are %q", got)
	}
}

func TestSbatchIsUnderstood(t *testing.T) {
	for answer, want := range map[string]string{"7": "7 ", "7;far": "7 far", "Welcome; 3 days left\n7;far\nBilled to a": "7 far", "": " "} {
		if id, cluster := accepted(answer); id+" "+cluster != want {
			t.Errorf("%q gives %q and %q", answer, id, cluster)
		}
	}
}

func TestArraysKeepToEveryLimit(t *testing.T) {
	for config, want := range map[string]int{
		"": 1000, "MaxArraySize  = 0": 1000, "MaxArraySize  = 4\nMaxJobCount = 2": 4,
		"MaxArraySize  = 100001\nSchedulerParameters = bf_continue,max_array_tasks=200,defer": 200,
		"MaxArraySize  = 50\nSchedulerParameters = MAX_ARRAY_TASKS=200":                       50,
	} {
		if got := arrayLimit(config, 1000); got != want {
			t.Errorf("%q gives %d, want %d", config, got, want)
		}
	}
}

func TestARunThatCannotBeReadYetStaysOpen(t *testing.T) {
	f := &Folder{Dir: t.TempDir(), manifest: mustPlan(t, sample)}
	run := filepath.Join(f.Dir, f.manifest.Folder(0))
	if err := os.MkdirAll(run, 0o755); err != nil {
		t.Fatal(err)
	}
	tally := f.newTally(f.manifest.Size(), Hooks{Note: func(string) {}, Progress: func(Progress) {}})
	for _, step := range []struct {
		path, text string
		open       int
	}{
		{filepath.Join(run, results.SummaryFile), `{"format": 1, "pas`, 1},
		{filepath.Join(run, results.SummaryFile), `{"format": 1, "passed": true, "rows": {"events.csv": 1}}`, 1},
		{filepath.Join(run, results.SummaryFile), `{"format": 1, "partial": true}`, 1},
		{run + sweeps.BrokenSuffix, "it broke", 0},
	} {
		if err := os.WriteFile(step.path, []byte(step.text), 0o644); err != nil {
			t.Fatal(err)
		}
		if open := f.collect([]int{0}, tally, true); len(open) != step.open {
			t.Errorf("with %s, the open runs are %v", step.text, open)
		}
	}
}

func FuzzSlurmText(f *testing.F) {
	f.Add("7;far")
	f.Add("-M\n--clusters=a\n--array")
	f.Add("MaxArraySize = 4\nSchedulerParameters = max_array_tasks=2")
	f.Fuzz(func(t *testing.T, text string) {
		if id, cluster := accepted(text); strings.Trim(id, "0123456789") != "" || strings.ContainsAny(cluster, " \n") {
			t.Errorf("the job is %q on %q", id, cluster)
		}
		if size := arrayLimit(text, 10); size < 1 || size > 10 {
			t.Errorf("the array has %d tasks", size)
		}
		if value, _ := (Slurm{Options: strings.Split(text, "\n")}).option("-M", "--clusters"); !strings.Contains(text, value) {
			t.Errorf("the option is %q", value)
		}
	})
}
