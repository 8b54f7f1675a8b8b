package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"

	"airbed/internal/suggest"
	"airbed/mobility"
	"airbed/scenarios"
	"airbed/schemes"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload/catalog"
)

func listCommand() *cli.Command {
	topics := []string{"scenarios", "schemes", "models", "metrics"}
	return &cli.Command{
		Name: "list", Usage: "list the shipped scenarios, the schemes with their options, the models and the metrics",
		ArgsUsage: "[" + strings.Join(topics, "|") + "]",
		Action: func(c *cli.Context) error {
			for _, topic := range c.Args().Slice() {
				if !slices.Contains(topics, topic) {
					return fmt.Errorf("cannot list %q; %s", topic, suggest.Hint(topic, topics))
				}
			}
			lists := []func(io.Writer) error{listScenarios, func(w io.Writer) error { return listSchemes(w, offered(c)) }, listModels, listMetrics}
			w, gap := tabwriter.NewWriter(c.App.Writer, 0, 0, 2, ' ', 0), ""
			for i, topic := range topics {
				if c.Args().Present() && !slices.Contains(c.Args().Slice(), topic) {
					continue
				}
				fmt.Fprintf(w, "%s%s\n", gap, strings.ToUpper(topic))
				if err := lists[i](w); err != nil {
					return err
				}
				gap = "\n"
			}
			return w.Flush()
		},
	}
}

func listScenarios(w io.Writer) error {
	for _, name := range scenario.Shipped() {
		text, err := scenarios.Files.ReadFile(name + ".yaml")
		if err != nil {
			return err
		}
		s, err := scenario.Parse(name, text)
		if err != nil {
			return err
		}
		command := "run"
		if len(s.Sweep) > 0 {
			command = "sweep"
		}
		fmt.Fprintf(w, "  %s\t%s\t%s\n", name, command, s.Description)
	}
	return nil
}

func listSchemes(w io.Writer, definitions []schemes.Definition) error {
	fmt.Fprintf(w, "  every scheme takes\t\n")
	listOptions(w, schemes.Definition{}.AllOptions())
	for _, d := range definitions {
		fmt.Fprintf(w, "  %s\t%s\n", d.Name, d.Summary)
		listOptions(w, d.Options)
	}
	return nil
}

func listOptions(w io.Writer, options []schemes.Option) {
	for _, o := range options {
		values := string(o.Kind)
		if o.Kind == schemes.Choice {
			values = strings.Join(o.Choices, " | ")
		}
		fmt.Fprintf(w, "      %s\t%s (%s; default %s)\n", o.Name, o.Help, values, o.Default)
	}
}

func listModels(w io.Writer) error {
	for _, m := range mobility.Models() {
		fmt.Fprintf(w, "  %s\t%s\n", m.Name, m.Summary)
	}
	return nil
}

func listMetrics(w io.Writer) error {
	for _, m := range catalog.Metrics() {
		fmt.Fprintf(w, "  %s\t%s\n", m.Name, m.Meaning)
	}
	for _, m := range catalog.Own(&scenario.Scenario{Traffic: &scenario.Traffic{Flows: []scenario.Flow{{Name: "NAME", Protocol: scenario.UDP}}}}) {
		fmt.Fprintf(w, "  %s\t%s\n", m.Name, m.Meaning)
	}
	fmt.Fprintf(w, "  %sNAME\twhat a scheme or a node counts itself, summed over the nodes\n", metric.OfScheme)
	return nil
}
