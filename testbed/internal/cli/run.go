package cli

import (
	"errors"
	"fmt"
	"net"

	"github.com/urfave/cli/v2"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/report"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/run"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/shellword"
	"airbed/testbed/internal/steer"
)

func runCommand() *cli.Command {
	return &cli.Command{
		Name: "run", Usage: "run a scenario: a file, or a shipped one by name", ArgsUsage: "SCENARIO",
		Flags: []cli.Flag{
			setFlag(), seedFlag(), engineFlag(), outFlag(), nodeBinaryFlag(),
			&cli.BoolFlag{Name: "pcap", Usage: "write every frame to air.pcapng"},
			&cli.StringFlag{Name: "live", Usage: "show the report during the run at `ADDRESS`: PORT on loopback, or HOST:PORT"},
			&cli.BoolFlag{Name: "hold", Usage: "keep the network up at the end, for airbed exec and airbed event, until Ctrl-C"},
			&cli.BoolFlag{Name: "steer", Usage: "let the live page send events, for whoever has the secret in its address"},
			&cli.Float64Flag{Name: "speed", Usage: "let virtual time go at most `X` times as fast as the clock", DefaultText: "as fast as it can"},
		},
		Action: runAction,
	}
}

func prepare(c *cli.Context, s *scenario.Scenario, limits []emulator.Limit) (*run.Plan, error) {
	defer obeySignals(c.Context)()
	return run.Prepare(s, run.Options{
		Engine: c.String("engine"), NodeBinary: c.String("node-binary"), Linked: linked(c), Pcap: c.Bool("pcap"),
		Speed: c.Float64("speed"), Limits: limits,
	})
}

func runAction(c *cli.Context) error {
	if sandbox.Inside() {
		return resumeInSandbox(c)
	}
	virtual := c.String("engine") == run.Sim
	switch {
	case virtual && c.Bool("hold") && !c.IsSet("live") && !c.IsSet("speed"):
		return errors.New("--hold keeps namespaces up, and the sim engine has none; use --engine auto, or add --live or --speed to steer it")
	case c.Bool("steer") && !c.IsSet("live"):
		return errors.New("--steer is for the page that --live serves; airbed event needs neither")
	case c.IsSet("speed") && !(c.Float64("speed") > 0):
		return fmt.Errorf("--speed %v: it must be more than 0", c.Float64("speed"))
	}
	s, err := loadScenario(c)
	if err != nil {
		return err
	}
	var live *net.TCPListener
	if c.IsSet("live") {
		if live, err = report.Listen(c.String("live")); err != nil {
			return fmt.Errorf("--live %s: %w", c.String("live"), err)
		}
		defer live.Close()
	}
	if !virtual {
		return enterSandbox(c, s, live)
	}
	plan, err := prepare(c, s, nil)
	if err != nil {
		return err
	}
	return carryOut(c, plan, live)
}

// carryOut runs a plan, shows how it goes, and leaves its results and report.
func carryOut(c *cli.Context, plan *run.Plan, live *net.TCPListener) error {
	display, owner := newDisplay(c.App.ErrWriter), claim(c.String("out"))
	var dir string
	var server *report.Live
	// shown counts the failures that the summary on the screen has, if one is there.
	shown := -1
	ending := obeySignals(c.Context)
	defer ending()
	desk := steer.NewDesk()
	hooks := run.Hooks{Desk: desk, Ending: ending, Note: display.note, Progress: display.progress, Began: func(began string) {
		dir = began
		// Now as well as at the end, so that the results of a killed run are the caller's too.
		_ = owner.giveBack(dir)
		if live != nil {
			server = report.Serve(live, c.String("live"), dir, desk, c.Bool("steer"))
			display.note("live view at " + server.URL)
		}
	}}
	if c.Bool("hold") {
		hooks.Hold = func(summary *results.Summary) {
			shown = len(summary.Failures)
			display.finish()
			page, _, undrawn := report.Draw(dir)
			_ = owner.giveBack(dir) // The end tries again, and tells.
			if printSummary(c.App.Writer, summary, dir); undrawn == nil {
				fmt.Fprintln(c.App.Writer, "report:", page)
			}
			hint := fmt.Sprint("exec ", shellword.Quote(dir), " ", plan.World.Nodes[0].Name)
			if summary.Engine == run.Sim {
				hint = "status " + shellword.Quote(dir)
			}
			display.note("holding until Ctrl-C; try: airbed " + hint)
		}
	}
	summary, err := plan.Run(c.Context, c.String("out"), hooks)
	display.finish()
	if summary == nil {
		return err
	}
	page, _, drawErr := report.Draw(dir)
	if len(summary.Failures) != shown {
		printSummary(c.App.Writer, summary, dir)
	}
	if drawErr == nil {
		fmt.Fprintln(c.App.Writer, "report:", page)
	}
	if server != nil {
		server.Close()
	}
	_, unfit := errors.AsType[*engine.UnfitError](err)
	switch err := errors.Join(err, drawErr, owner.giveBack(dir)); {
	case unfit:
		return exitCode(exitUsage)
	case err != nil:
		return hostFault(err)
	case summary.Partial && c.Err() != nil:
		return exitCode(exitInterrupted)
	case !summary.Passed:
		return exitCode(exitFailed)
	}
	return nil
}
