package walk

import (
	"testing"

	"airbed/schemes"
	"airbed/schemes/schemetest"
)

func TestConformance(t *testing.T) {
	valley, lms := Definitions()[0], Definitions()[1]
	t.Run("valleywalk", func(t *testing.T) { schemetest.Conformance(t, valley, nil) })
	t.Run("virtual links", func(t *testing.T) { schemetest.Conformance(t, valley, schemes.Options{"virtual_links": "true"}) })
	t.Run("lms", func(t *testing.T) { schemetest.Conformance(t, lms, nil) })
	t.Run("plain lms", func(t *testing.T) { schemetest.Conformance(t, lms, schemes.Options{"walk": "plain"}) })
}

func TestFaults(t *testing.T) {
	for _, d := range Definitions() {
		t.Run(d.Name, func(t *testing.T) { schemetest.Faults(t, d, nil) })
	}
}
