package testbed

import (
	"strings"
	"testing"

	"airbed/schemes"
	"airbed/schemes/builtin"
)

func TestMainRefusesDefinitionsThatCannotRun(t *testing.T) {
	sound := builtin.Definitions()[0]
	for want, definitions := range map[string][]schemes.Definition{
		"definition 2 has no Name": {sound, {}},
		"bare has no New":          {{Name: "bare"}},
		"two schemes are named":    {sound, sound},
	} {
		err := checkDefinitions(definitions)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %s", err, want)
		}
	}
}
