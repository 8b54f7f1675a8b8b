package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/urfave/cli/v2"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/report"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/audit"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/run"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/sweep"
)

func sweepCommands() []*cli.Command {
	return []*cli.Command{{
		Name: "sweep", Usage: "run every combination of a scenario's sweep, or resume that", ArgsUsage: "SCENARIO",
		Description: "The same command with the same --out does only the runs that are missing.\n" +
			"--set narrows the sweep: --set sweep.seed=1..3, or one value, as --set scheme.replicas=5.",
		Flags: []cli.Flag{
			setFlag(), engineFlag(), outFlag(), nodeBinaryFlag(),
			&cli.IntFlag{Name: "jobs", Usage: "do `N` runs at a time", DefaultText: "one for each core on sim, else for every two"},
			&cli.BoolFlag{Name: "slurm", Usage: "submit the runs as a Slurm job array, and wait for it; --out must be shared"},
			&cli.StringSliceFlag{Name: "sbatch", Usage: "pass `OPTION` to sbatch, as --sbatch=--partition=short", KeepSpace: true},
			&cli.IntFlag{Name: "tasks", Usage: "put at most `N` tasks in the job array; each then does several runs", DefaultText: "1000, or the cluster's limit"},
			&cli.DurationFlag{Name: "latency-wait", Usage: "after the job, wait up to `TIME` for a network file system to show its results", Value: sweep.DefaultLatencyWait},
		},
		Action: sweepAction,
	},
		{Name: sweep.RunCommand, Hidden: true, ArgsUsage: "DIR MANIFEST NUMBER", Action: sweepRunAction},
		{Name: sweep.TaskCommand, Hidden: true, ArgsUsage: "DIR TASK", Action: sweepTaskAction},
	}
}

func checkSweepFlags(c *cli.Context) error {
	for _, name := range []string{"sbatch", "tasks", "latency-wait"} {
		if c.IsSet(name) && !c.Bool("slurm") {
			return fmt.Errorf("--%s needs --slurm", name)
		}
	}
	for _, name := range []string{"jobs", "tasks"} {
		if c.IsSet(name) && c.Int(name) < 1 {
			return fmt.Errorf("--%s %d: it must be at least 1", name, c.Int(name))
		}
	}
	if wait := c.Duration("latency-wait"); wait < 0 {
		return fmt.Errorf("--latency-wait %v: it cannot be negative", wait)
	}
	return nil
}

func planSweep(c *cli.Context) (*sweep.Schedule, error) {
	if err := checkSweepFlags(c); err != nil {
		return nil, err
	}
	s, err := loadScenario(c)
	if err != nil {
		return nil, err
	}
	options := run.Options{Engine: c.String("engine"), NodeBinary: c.String("node-binary"), Linked: linked(c)}
	if c.Bool("slurm") {
		// None, as against nil for this host's: each run checks those of the node that it lands on.
		options.Limits = []emulator.Limit{}
	}
	m, err := sweep.Plan(c.Context, s, sweep.Setup{
		Engine: options.Engine, OwnNode: options.NodeBinary != "",
		Check: func(s *scenario.Scenario) (string, error) {
			plan, err := run.Prepare(s, options)
			if err != nil {
				return "", err
			}
			return plan.NodeBinary, nil
		},
	})
	switch {
	case err != nil:
	case c.Bool("slurm"):
		err = sweep.FindSlurm()
	case m.Engine != run.Sim:
		err = sandbox.Probe()
	}
	return m, err
}

func sweepAction(c *cli.Context) error {
	m, err := planSweep(c)
	if err != nil {
		return err
	}
	dir, owner := c.String("out"), claim(c.String("out"))
	if dir == "" {
		if dir, err = results.NewDir(m.Name); err != nil {
			return err
		}
	}
	folder, err := sweep.Claim(dir, m)
	if err != nil {
		return err
	}
	defer folder.Release()
	_ = owner.giveBack(dir) // Now as well as at the end, in case the sweep is killed.

	display := newDisplay(c.App.ErrWriter)
	display.note(fmt.Sprintf("%d runs into %s", len(m.Points)*len(m.Seeds), dir))
	hooks := sweep.Hooks{Note: display.note, Progress: func(p sweep.Progress) { display.progress(sweepProgress(p)) }}
	if c.Bool("slurm") {
		err = folder.RunOnSlurm(c.Context, sweep.Slurm{
			Jobs: c.Int("jobs"), Tasks: c.Int("tasks"), LatencyWait: c.Duration("latency-wait"), Options: c.StringSlice("sbatch"),
		}, hooks)
	} else {
		err = folder.RunHere(c.Context, c.Int("jobs"), hooks)
	}
	display.finish()

	s, unsaved := folder.Gather()
	page, notes, undrawn := report.Draw(dir)
	for _, note := range notes {
		display.note("warning: " + note)
	}
	if unsaved = errors.Join(unsaved, undrawn, owner.giveBack(dir)); err != nil {
		return err
	}
	if printSweep(c.App.Writer, s, dir); undrawn == nil {
		fmt.Fprintln(c.App.Writer, "report:", page)
	}
	_, damaged := errors.AsType[audit.Error](unsaved)
	switch {
	case damaged:
		return unsaved
	case unsaved != nil:
		return hostFault(unsaved)
	case s.Count(sweeps.Pending) > 0:
		return exitCode(exitInterrupted)
	case s.Count(sweeps.Failed, sweeps.Broken) > 0:
		return exitCode(exitFailed)
	}
	return nil
}

func sweepProgress(p sweep.Progress) run.Progress {
	detail := fmt.Sprintf("%d of %d runs", p.Ended, p.Total)
	if p.Failed > 0 {
		detail += fmt.Sprintf(", %d failed", p.Failed)
	}
	if p.Left > 0 {
		detail += fmt.Sprintf(", about %v left", max(time.Second, p.Left.Round(time.Second)))
	}
	return run.Progress{Phase: "sweeping", Done: float64(p.Ended), Total: float64(p.Total), Detail: detail}
}

// headline chooses the metrics to print: those that the figures draw, or else the usual ones.
func headline(s *sweeps.Sweep) []string {
	const most = 4
	measured, chosen := s.Metrics(), []string{}
	wanted := []string{"success_rate", "delivery_rate"}
	for _, f := range s.Figures {
		wanted = append(wanted, f.Y...)
	}
	for _, name := range append(wanted, "hops_mean", "search_overhead", "latency_p50_ms", "path_stretch", "convergence_s", "program_bytes", "frames_delivered") {
		if slices.Contains(measured, name) && !slices.Contains(chosen, name) && len(chosen) < most {
			chosen = append(chosen, name)
		}
	}
	return chosen
}

func printSweep(w io.Writer, s *sweeps.Sweep, dir string) {
	fmt.Fprintf(w, "\n%s: engine %s, means over the seeds with 95%% intervals\n", s.Name, s.Engine)
	names := headline(s)
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "  %s\n", strings.Join(slices.Concat(s.Paths, names), "\t"))
	var problems []string
	overloaded := 0
	for _, c := range s.Combinations {
		cells := slices.Clone(c.Values)
		for _, name := range names {
			cells = append(cells, formatEstimate(&c, name))
		}
		fmt.Fprintf(table, "  %s\n", strings.Join(cells, "\t"))
		for _, r := range c.Runs {
			if r.Status == sweeps.Failed || r.Status == sweeps.Broken {
				problems = append(problems, fmt.Sprintf("  FAIL  %s: %s (%s)", s.RunLabel(c.Point, r), r.Problem, r.Folder))
			}
			if r.Overloaded() {
				overloaded++
			}
		}
	}
	table.Flush()
	const shown = 20
	if len(problems) > shown {
		problems = append(problems[:shown], fmt.Sprintf("  and %d more, which %s lists", len(problems)-shown, sweeps.RunsFile))
	}
	for _, line := range problems {
		fmt.Fprintln(w, line)
	}
	if overloaded > 0 {
		fmt.Fprintf(w, "warning: %d runs were on an OVERLOADED host, and taint their means; %s marks them\n", overloaded, sweeps.RunsFile)
	}
	total := len(s.Points) * len(s.Seeds)
	switch pending, failed := s.Count(sweeps.Pending), s.Count(sweeps.Failed, sweeps.Broken); {
	case pending > 0:
		fmt.Fprintf(w, "PARTIAL, %d of %d runs%s; resume it with --out %s\n", total-pending, total, map[bool]string{true: fmt.Sprintf(", of which %d failed", failed)}[failed > 0], dir)
	case failed > 0:
		fmt.Fprintf(w, "FAILED, %d of %d runs; results in %s\n", failed, total, dir)
	default:
		fmt.Fprintf(w, "PASSED, %d runs; results in %s\n", total, dir)
	}
}

func formatEstimate(c *sweeps.Combination, name string) string {
	e, ok := c.Estimate(name)
	if !ok {
		return "-"
	}
	return e.Format(name)
}

// sweepRunAction does one run of a sweep, and says nothing unless it cannot. The sweep reads the
// verdict from the run's folder.
func sweepRunAction(c *cli.Context) error {
	if err := wantArgs(c, 3); err != nil {
		return err
	}
	order, err := sweep.LoadOrder(c.Args().Get(0), c.Args().Get(1), c.Args().Get(2))
	if err != nil {
		return err
	}
	var h handover
	if sandbox.Inside() {
		if h, err = takeOver(); err != nil {
			return err
		}
	} else if order.Engine != run.Sim {
		file, err := handOver(order.Scenario)
		if err != nil {
			return err
		}
		code, err := sandbox.Reexec(file)
		return cmp.Or[error](err, exitCode(code))
	}
	plan, err := run.Prepare(order.Scenario, run.Options{Engine: order.Engine, NodeBinary: order.NodeBinary, Linked: linked(c), Limits: h.Limits})
	if err != nil {
		return err
	}
	_, err = plan.Run(c.Context, order.Out, run.Hooks{})
	if _, unfit := errors.AsType[*engine.UnfitError](err); unfit {
		return exitCode(sweep.ExitUnfit)
	}
	return err
}

func sweepTaskAction(c *cli.Context) error {
	if err := wantArgs(c, 2); err != nil {
		return err
	}
	return sweep.RunTask(c.Context, c.Args().Get(0), c.Args().Get(1), func(line string) { fmt.Fprint(c.App.ErrWriter, line) })
}
