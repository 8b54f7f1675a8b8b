package cli

import (
	"context"

	"github.com/urfave/cli/v2"

	"airbed/schemes"
	"airbed/testbed/internal/run"
)

type linkedKey struct{}

// withLinked hands every action the schemes that this program has beside the shipped ones.
func withLinked(ctx context.Context, definitions []schemes.Definition) context.Context {
	return context.WithValue(ctx, linkedKey{}, definitions)
}

func linked(c *cli.Context) []schemes.Definition {
	definitions, _ := c.Context.Value(linkedKey{}).([]schemes.Definition)
	return definitions
}

// offered lists the linked schemes, and the shipped ones that they do not replace.
func offered(c *cli.Context) []schemes.Definition { return run.Options{Linked: linked(c)}.Offered() }
