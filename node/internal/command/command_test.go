package command

import (
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"airbed/internal/version"
	"airbed/node/control"
	"airbed/schemes"
)

var definitions = []schemes.Definition{{Name: "ring", Options: []schemes.Option{
	{Name: "size", Kind: schemes.Int, Default: "the peers", Derive: func(schemes.Network) string { return "7" }},
}}}

func run(t *testing.T, line string) (out string, code int) {
	var b strings.Builder
	code = Program{"node", definitions, strings.NewReader(""), &b, &b}.Run(t.Context(), strings.Fields(line))
	return b.String(), code
}

// No interface has the name that these use, so none of them can get as far as running.
func TestMistakesAreNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"good": `{"address": "10.0.0.1"}`, "broken": "{\n\"seed\": 1,,", "mistyped": "{\n\n\"seed\": \"one\"}", "six": `{"address": "::1"}`,
	} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	const node = "--interface no-such --config good "
	for line, want := range map[string]string{
		"":                           "give --interface",
		"gte k":                      `unknown command "gte"; did you mean "get"?`,
		"resolve":                    "reads a JSON object from standard input",
		"put k":                      "usage: node put KEY VALUE",
		"get k --leaf":               "--leaf is for running a node",
		"get k --timeout soon":       `--timeout: "soon" is not a time`,
		"put k \xff":                 "UTF-8",
		"--frobnicate":               "not defined",
		"--interface no-such":        `there is no interface "no-such"`,
		node + "--scheme rung":       `unknown scheme "rung"; did you mean "ring"?`,
		node + "--option size":       "write NAME=VALUE",
		node + "--option replicas=0": "choose 1 to 64",
		node + "--position 3":        `--position: "3" is not X,Y`,
		node + "--seed -1":           `--seed: "-1"`,
		node + "--leaf":              "ring serves no leaves",
		node + "--config absent":     "absent: no such file",
		node + "--config broken":     "broken:2: invalid character",
		node + "--config mistyped":   "mistyped:3: seed cannot be the string",
		node + "--config six":        "::1 is not the IPv4 address",
	} {
		if out, code := run(t, line); code != 2 || !strings.Contains(out, want) {
			t.Errorf("%s: status %d and %q, want 2 and %q", line, code, out, want)
		}
	}
	if out, code := run(t, "status --control absent"); code != 1 || !strings.Contains(out, "no node is running there") {
		t.Errorf("without a node: status %d and %q", code, out)
	}
}

func TestItResolvesOptionsForANetwork(t *testing.T) {
	resolve := func(bound float64, proposal string) (r control.Resolution) {
		d := definitions[0]
		d.StretchBound = func(peers int) float64 { return bound * float64(peers) }
		var out strings.Builder
		code := Program{"node", []schemes.Definition{d}, strings.NewReader(proposal), &out, &out}.Run(t.Context(), []string{"resolve"})
		err := json.Unmarshal([]byte(out.String()), &r)
		if code != 0 || err != nil {
			t.Fatalf("%s: status %d and %q", proposal, code, &out)
		}
		return r
	}
	for factor, want := range map[float64]float64{2: 6, math.Inf(1): 0} {
		r := resolve(factor, `{"scheme": "ring", "network": {"peers": 3}}`)
		if r.Options["size"] != "7" || r.StretchBound != want || r.Error != "" {
			t.Errorf("the answer is %+v, want the bound %v", r, want)
		}
	}
	r := resolve(2, `{"scheme": "ring", "options": {"replicas": "4"}, "network": {"peers": 3}}`)
	if r.Option != "replicas" || !strings.Contains(r.Error, "more than the 3 peers") {
		t.Errorf("the refusal is %+v", r)
	}
}

func TestItDescribesItself(t *testing.T) {
	if out, code := run(t, "--version"); code != 0 || out != "node "+version.String()+"\n" {
		t.Errorf("--version: %q", out)
	}
	if out, code := run(t, "--help"); code != 0 || !strings.Contains(out, "node put KEY VALUE") || !strings.Contains(out, "(default ring)") {
		t.Errorf("--help: %q", out)
	}
	var got []schemes.Definition
	out, _ := run(t, "schemes")
	if err := json.Unmarshal([]byte(out), &got); err != nil || got[0].Name != "ring" || !got[0].Options[0].Derived {
		t.Errorf("schemes: %s (%v)", out, err)
	}
}
