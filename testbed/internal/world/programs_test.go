package world

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"airbed/testbed/internal/scenario"
)

func buildPrograms(t *testing.T, template string, sets ...string) (*World, error) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "a.in"), []byte(template), 0o644); err != nil {
		t.Fatal(err)
	}
	s, err := scenario.Parse(filepath.Join(dir, "s.yaml"), []byte("seed: 7\nnodes: {x.y: {count: 1, command: []}, n: {count: 3, command: [a], files: {a.conf: a.in}}}"), sets...)
	if err != nil {
		t.Fatal(err)
	}
	return Build(s)
}

func TestATemplateIsFilledInForItsNode(t *testing.T) {
	w, err := buildPrograms(t, "{name} {self.index} {ip} {self.ip6} {scenario.seed} {dir} ${ip} {a: 1}\n{x.y-0.mac} {x.y-0.wlan0.ip}\npeer {n.ip} {n.name};")
	if err != nil || len(w.Warnings) > 0 {
		t.Fatal(err, w)
	}
	want := "n-1 2 10.77.0.3 fe80::ff:fe00:2 7 /d ${ip} {a: 1}\n02:00:00:00:00:00 10.77.0.1\npeer 10.77.0.2 n-0;\npeer 10.77.0.4 n-2;\n"
	if got := w.Fill(w.Templates(2)[0].Text, 2, "/d"); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWhatWouldHaveNoEffectIsNamed(t *testing.T) {
	for want, c := range map[string][]string{
		`line 2: there is no node "n-3"`:       {"\n{n-3.ip}"},
		`line 1: {n-0.ipv6} is no placeholder`: {"{n-0.ipv6}"},
		`{n-0.lan.ip} is no placeholder`:       {"", `nodes.n.env.A="{n-0.lan.ip}"`},
		`{scenario.sed} is no placeholder`:     {"", `events=[{at: 0, exec: {nodes: n, command: [a, "{scenario.sed}"]}}]`},
		`also.0: "n" is a group`:               {"", `nodes.n.also=[[a, "{n.ip}"]]`},
		"is UTF-16":                            {"\xff\xfea\x00"},
		"Windows line ends":                    {"a\r\n"},
		"b.in: no such file":                   {"", "nodes.n.files.a.conf=b.in"},
		"scripts: no such file":                {"", "inputs=scripts"},
		"workload: it has no effect":           {"", "workload.rate=5"},
		"scheme: it has no effect":             {"", "scheme=rigs"},
	} {
		w, err := buildPrograms(t, c[0], c[1:]...)
		if err != nil && !strings.Contains(err.Error(), want) || err == nil && !strings.Contains(strings.Join(w.Warnings, "\n"), want) {
			t.Errorf("%q: got %v, want %q", c, err, want)
		}
	}
}
