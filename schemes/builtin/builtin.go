// Package builtin lists the schemes that ship with Airbed.
package builtin

import (
	"slices"

	"airbed/schemes"
	"airbed/schemes/internal/baseline"
	"airbed/schemes/internal/chord"
	"airbed/schemes/internal/geodht"
	"airbed/schemes/internal/rigs"
	"airbed/schemes/internal/viceroy"
	"airbed/schemes/internal/walk"
)

// Default is the scheme of a scenario that names none.
const Default = "rigs"

// Definitions returns every shipped scheme.
func Definitions() []schemes.Definition {
	return slices.Concat(
		rigs.Definitions(),
		walk.Definitions(),
		chord.Definitions(),
		baseline.Definitions(),
		viceroy.Definitions(),
		geodht.Definitions(),
	)
}
