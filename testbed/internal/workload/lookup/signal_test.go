package lookup_test

import (
	"testing"

	"airbed/testbed/internal/run/runtest"
	"airbed/testbed/internal/workload/lookup"
)

// A leaf walks at 2 m/s from one super peer to the next, 60 m on. The signals are equal after 15 s.
const walk = `
duration: 30s
radio: {propagation: log-distance}
nodes:
  super: {placement: [[0, 0], [60, 0]]}
  phone: {role: leaf, placement: [[0, 0]], mobility: {model: path, path: [{at: 30s, to: [60, 0]}]}}
scheme: {name: georoy, hello: 100ms}
workload: {keys: 1, rate: 1}
`

func TestALeafHandsOffBySmoothedSignal(t *testing.T) {
	// The new one leads by H dB at 60 m ÷ (1 + 10^(-H/30)), and the average is a second behind.
	for want, sets := range map[float64][]string{
		16.0: {"scheme.hysteresis_db=0", "scheme.time_to_trigger=0s"},
		17.8: nil,
		21.6: {"scheme.hysteresis_db=10"},
		22.7: {"scheme.time_to_trigger=5s"},
	} {
		o := runtest.Simulate(t, runtest.LastNodeScheme(nil), walk, sets...)
		rows, err := lookup.Handoffs.Read(o.Dir, o.Summary)
		if err != nil || len(rows) != 1 || rows[0].Time < want-0.3 || rows[0].Time > want+0.7 {
			t.Errorf("%v: got %+v, %v; want one at %v s", sets, rows, err, want)
		}
	}
	if o := runtest.Simulate(t, runtest.LastNodeScheme(nil), walk, "scheme.hysteresis=80"); len(o.Warnings) != 1 {
		t.Errorf("metres of hysteresis gave the warnings %q", o.Warnings)
	}
}
