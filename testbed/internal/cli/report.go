package cli

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"airbed/testbed/internal/report"
)

func reportCommand() *cli.Command {
	return &cli.Command{
		Name: "report", Usage: "draw the report of a run or a sweep again, from its stored results", ArgsUsage: "DIR",
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 1); err != nil {
				return err
			}
			page, notes, err := report.Draw(c.Args().First())
			for _, note := range notes {
				fmt.Fprintln(c.App.ErrWriter, "warning:", note)
			}
			if err == nil {
				fmt.Fprintln(c.App.Writer, page)
			}
			return err
		},
	}
}
