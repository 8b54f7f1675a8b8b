package outside

import (
	"strings"
	"testing"

	"airbed/internal/testneed"
)

func TestBabelRoutesAndHeals(t *testing.T) {
	t.Parallel()
	testneed.Program(t, "babeld")
	testneed.Program(t, "ping")
	r := newTrial(t, "").withoutRoot()
	r.cmd = r.command("run", "babel", "--out", "out")
	r.start().expect(0)
	// Each relay takes one from the TTL of 64.
	before, after := r.read("out/logs/event-0.log"), r.read("out/logs/event-2.log")
	if !strings.Contains(before, "ttl=62") || !strings.Contains(after, "ttl=61") {
		t.Errorf("want three hops, and then four:\n%s\n%s", before, after)
	}
}
