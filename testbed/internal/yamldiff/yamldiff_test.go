package yamldiff

import (
	"strings"
	"testing"
)

func TestDescribe(t *testing.T) {
	const before = "seed: 1\nradio: {loss: 0, range: 250}\n"
	for after, want := range map[string]string{
		"seed: 2\nradio:\n  loss: 0\n  range: 250\n": "",
		"radio: {loss: 0.1, rate: 2Mbit}\n":          "radio.loss was 0 and is 0.1; radio.range was 250 and is nothing; radio.rate was nothing and is 2Mbit",
		"radio: {":                                   "one of them cannot be read",
	} {
		if got := Describe([]byte(before), []byte(after), "seed"); got != want {
			t.Errorf("%q: got %q, want %q", after, got, want)
		}
	}
}

func FuzzDescribe(f *testing.F) {
	f.Add([]byte("a: {b: [1, 2]}\nc:\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		if Describe([]byte("marker: {only: here}\n"), text) == "" && len(text) < len("marker: {only: here}") {
			t.Errorf("%q does not differ", text)
		}
	})
}

func TestALongValueShowsWhereItDiffers(t *testing.T) {
	long := func(middle string) []byte {
		return []byte("a: " + strings.Repeat("x", 100) + middle + strings.Repeat("y", 100))
	}
	before, after := strings.Repeat("x", 30), strings.Repeat("y", 47)
	if got := Describe(long("old"), long("new")); got != "a was …"+before+"old"+after+"… and is …"+before+"new"+after+"…" {
		t.Error(got)
	}
}
