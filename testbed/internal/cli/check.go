package cli

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"airbed/testbed/internal/run"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/sweep"
	"airbed/testbed/internal/workload/catalog"
)

func checkCommand() *cli.Command {
	return &cli.Command{
		Name: "check", Usage: "validate a scenario and its sweep, and print it with every default filled in", ArgsUsage: "SCENARIO",
		Flags: []cli.Flag{setFlag(), seedFlag(), nodeBinaryFlag()},
		Action: func(c *cli.Context) error {
			s, err := loadScenario(c)
			if err != nil {
				return err
			}
			options := run.Options{NodeBinary: c.String("node-binary"), Linked: linked(c)}
			plan, err := run.Check(s, options)
			if err == nil && len(s.Sweep) > 0 {
				_, err = sweep.Plan(c.Context, s, sweep.Setup{Engine: run.Sim, Check: func(each *scenario.Scenario) (string, error) {
					_, err := run.Check(each, options)
					return "", err
				}})
			}
			if err != nil {
				return err
			}
			for _, warning := range plan.World.Warnings {
				fmt.Fprintln(c.App.ErrWriter, "warning:", warning)
			}
			_, err = c.App.Writer.Write(plan.Scenario.YAML())
			return err
		},
	}
}

func schemaCommand() *cli.Command {
	return &cli.Command{
		Name: "schema", Usage: "print the JSON Schema of scenario files, for editors",
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 0); err != nil {
				return err
			}
			text, err := scenario.JSONSchema(offered(c), catalog.Metrics())
			if err == nil {
				_, err = fmt.Fprintf(c.App.Writer, "%s\n", text)
			}
			return err
		},
	}
}
