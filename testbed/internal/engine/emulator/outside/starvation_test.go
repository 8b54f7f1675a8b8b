package outside

import (
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestAFewStarvedSecondsAreOverload(t *testing.T) {
	r := newTrial(t, "{duration: 8s, area: {width: 400, height: 400}, nodes: {n: {count: 12}}, workload: {keys: 20, rate: 5}}")
	r.start().await("out/summary.json", `"ready_s"`)
	var stopped []int
	for pid, line := range r.processes() {
		if strings.Contains(line, "--control") && len(stopped) < 4 {
			stopped = append(stopped, pid)
			must(t, syscall.Kill(pid, syscall.SIGSTOP))
		}
	}
	time.Sleep(3 * time.Second)
	for _, pid := range stopped {
		must(t, syscall.Kill(pid, syscall.SIGCONT))
	}
	if r.expect(0, "OVERLOADED"); !strings.Contains(strings.Join(r.summary().Warnings, "\n"), "of the nodes were suspended") {
		t.Errorf("the warnings are %q", r.summary().Warnings)
	}
}
