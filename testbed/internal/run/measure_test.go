package run

import (
	"encoding/json"
	"maps"
	"strings"
	"testing"

	"airbed/testbed/internal/metric"
)

func TestMeasuredIsOneObjectOfNumbers(t *testing.T) {
	if got, err := parseMeasured([]byte("\ufeff {\"a\": 1e2,\r\n \"=b\": -0.5, \"c\": null}\n")); err != nil || !maps.Equal(got, metric.Values{"a": 100, "=b": -0.5}) {
		t.Errorf("got %v, %v", got, err)
	}
	for text, want := range map[string]string{
		"": "printed nothing", "done\n{}": "is not a JSON object", "[1]": "is not a JSON object", `{"a": 1`: "does not end", `{"a": NaN}`: "is not JSON at byte",
		`{"a": "1"}`: `"1" for "a"`, `{"a": 1e999}`: "not a JSON number", `{"a": {"b": 1}}`: "not a JSON number", `{"a": 1, "a": 2}`: "twice", `{"a": 1} {}`: "goes on",
	} {
		if _, err := parseMeasured([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzMeasured(f *testing.F) {
	f.Add(`{"pdr": 0.5, "b": null}`)
	f.Fuzz(func(t *testing.T, text string) {
		if values, err := parseMeasured([]byte(text)); err == nil {
			if _, err := json.Marshal(values); err != nil {
				t.Errorf("%q gives %v, which cannot be stored", text, values)
			}
		}
	})
}
