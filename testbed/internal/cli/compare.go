package cli

import (
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"

	"airbed/testbed/internal/compare"
	"airbed/testbed/internal/metric"
)

func compareCommand() *cli.Command {
	return &cli.Command{
		Name: "compare", Usage: "say whether the results in NEW are worse than those in OLD", ArgsUsage: "OLD NEW",
		Description: "OLD and NEW are two runs or two sweeps. The exit code is 1 if a metric has moved the wrong way\n" +
			"by more than its noise and its tolerance, if more nodes crash, or if a run or an expectation no longer\n" +
			"passes. What the seeds cannot decide gets a warning, and the command that would decide it.",
		Flags: []cli.Flag{&cli.StringSliceFlag{
			Name: "tolerance", Usage: "accept changes up to `[METRIC=]AMOUNT`, as 5%, hops_mean=5% or success_rate=0.01",
			DefaultText: "0.02 for rates, 10% for the rest",
		}},
		Action: compareAction,
	}
}

func compareAction(c *cli.Context) error {
	if err := wantArgs(c, 2); err != nil {
		return err
	}
	tolerances, err := compare.ParseTolerances(c.StringSlice("tolerance"))
	if err != nil {
		return err
	}
	result, err := compare.Folders(c.Args().Get(0), c.Args().Get(1), tolerances)
	if err != nil {
		return err
	}
	for _, warning := range result.Warnings {
		fmt.Fprintln(c.App.ErrWriter, "warning:", warning)
	}
	if printComparison(c.App.Writer, result); result.Regressions() > 0 {
		return exitCode(exitFailed)
	}
	return nil
}

func printComparison(w io.Writer, r *compare.Result) {
	var worse []string
	for _, g := range r.Groups {
		if g.Label != "" || g.Seeds > 1 {
			fmt.Fprintln(w, strings.TrimSpace(fmt.Sprintf("%s (seeds: %d)", g.Label, g.Seeds)))
		}
		table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "  metric\told\tnew\tchange\t95% interval\ttolerance\tverdict")
		for _, c := range g.Changes {
			name, change, interval := c.Metric.Name, c.New-c.Old, "-"
			if c.Bounded {
				interval = "[" + signed(name, c.Interval.Low) + ", " + signed(name, c.Interval.High) + "]"
			}
			before, after := metric.Format(name, c.Old), metric.Format(name, c.New)
			fmt.Fprintf(table, "  %s\t%s\t%s\t%s\t%s\t%s\t%s\n", name, before, after, signed(name, change), interval, metric.Format(name, c.Tolerance), c.Verdict)
			if c.Verdict == compare.Worse {
				worse = append(worse, strings.TrimSpace(fmt.Sprintf("%s went from %s to %s  %s", name, before, after, g.Label)))
			}
		}
		table.Flush()
		fmt.Fprintln(w)
	}
	if r.Decider != "" {
		fmt.Fprintf(w, "To decide what is undecided, compare more seeds:\n  %s\n\n", r.Decider)
	}
	if r.Regressions() == 0 {
		fmt.Fprintln(w, "PASSED: nothing is worse beyond both its noise and its tolerance")
		return
	}
	fmt.Fprintln(w, "REGRESSION: NEW is worse")
	for _, line := range append(worse, r.Failures...) {
		fmt.Fprintln(w, " ", line)
	}
}

func signed(name string, v float64) string {
	switch text := metric.Format(name, math.Abs(v)); {
	case v > 0:
		return "+" + text
	case v < 0:
		return "-" + text
	default:
		return text
	}
}
