package trace

import (
	"os"
	"path/filepath"
	"testing"
)

func TestWhatSettlesSixNumbersALine(t *testing.T) {
	const (
		counted = "0 50 60 90 1 0\n0 70 80 95 1 0\n"
		late    = "5 10 20 90 30 40\n6 15 25 90 35 45\n"
		haggle  = "1 2 30 40 1 0\n1 3 50 60 1 0\n1 2 90 95 2 50\n"
	)
	for _, c := range []struct {
		name, beside, text string
		load               func(string, Options) (*Trace, error)
		want               string
	}{
		{"a.dat", "", counted, Load, "contacts"},
		{"a.dat", "", counted, LoadMovement, "bonnmotion"},
		{"a.dat", "", late, LoadMovement, "bonnmotion"},
		{"a.dat", "", haggle, LoadMovement, "contacts"},
		{"a.movements", "", counted, Load, "bonnmotion"},
		{"a.movements", "", haggle, Load, "bonnmotion"},
		{"a.dat", "a.params", late, Load, "bonnmotion"},
	} {
		folder := t.TempDir()
		for name, text := range map[string]string{c.name: c.text, c.beside: "nn=2\n"} {
			if name == "" {
				continue
			}
			if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if trace, err := c.load(filepath.Join(folder, c.name), Options{}); err != nil {
			t.Errorf("%s %q: %v", c.name, c.text, err)
		} else if trace.Format != c.want {
			t.Errorf("%s %q: got %s, want %s", c.name, c.text, trace.Format, c.want)
		}
	}
}
