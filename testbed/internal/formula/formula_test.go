package formula

import (
	"strings"
	"testing"
)

func TestValuesAtEight(t *testing.T) {
	for text, want := range map[string]float64{
		"log2(x)/2 + 1": 2.5, "1 - 2 - 3": -4, "x/2/2": 2, "2^3^2": 512, "-2^2": -4, "2^-1": 0.5, "2*(x+1)": 18,
		"sqrt(2*x)*1e-1": 0.4, "floor(pi) + .5": 3.5, "1--x": 9,
	} {
		if f, err := Parse(text); err != nil || f(8) != want {
			t.Errorf("%s: want %v; %v", text, want, err)
		}
	}
}

func TestErrorsNameThePlace(t *testing.T) {
	for text, want := range map[string]string{
		"": "it ends where it needs a number", "2x": `character 2: got "x", want an operator`, "log(x)": `character 1: got "log", want a number, x, pi or one of abs`,
		"(x": "it ends where it needs )", "ln x": `character 4: got "x", want (`, "nan": `got "nan"`, "1e999": `got "1e999"`,
		strings.Repeat("(", 2000): "longer than",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("-sqrt(x)^2 / (1.5e3 - pi)")
	f.Fuzz(func(_ *testing.T, text string) {
		if f, err := Parse(text); err == nil {
			f(1)
		}
	})
}
