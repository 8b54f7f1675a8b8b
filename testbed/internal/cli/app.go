// Package cli is the airbed command: a file for each subcommand, which turns flags into a call and
// the outcome into text and an exit code. Progress goes to standard error, results to standard output.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/urfave/cli/v2"

	"airbed/internal/suggest"
	"airbed/internal/version"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/host"
	"airbed/testbed/internal/sweep"
)

func commands() []*cli.Command {
	return slices.Concat([]*cli.Command{runCommand()}, sweepCommands(), []*cli.Command{
		compareCommand(), reportCommand(), execCommand(),
	}, steeringCommands(), []*cli.Command{
		checkCommand(), traceCommand(), listCommand(), doctorCommand(), schemaCommand(), completionCommand(),
	})
}

// The exit codes.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitHost        = 3
	exitInterrupted = 130
)

// An exitCode ends the command with that code. Whatever there was to say has been said.
type exitCode int

func (c exitCode) Error() string { return fmt.Sprintf("exit status %d", int(c)) }

// Main runs the command and returns its exit code. An action's error is bad usage or input, unless
// it is an exitCode or an [*engine.HostError]. The action's context ends at the first signal.
func Main(args []string, linked []schemes.Definition) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	guarded, release := context.WithCancel(context.Background())
	defer release()
	go host.Guard(guarded, outOfMemory)
	app := newApp()
	err := app.RunContext(withLinked(ctx, linked), flagsFirst(app, args))
	if code, ok := errors.AsType[exitCode](err); ok || err == nil {
		return int(code)
	}
	fmt.Fprintln(app.ErrWriter, "airbed:", err)
	if _, ok := errors.AsType[*engine.HostError](err); ok {
		return exitHost
	}
	if errors.Is(err, context.Canceled) {
		return exitInterrupted
	}
	return exitUsage
}

func newApp() *cli.App {
	app := &cli.App{
		Name:    "airbed",
		Usage:   "run real programs on an emulated wireless multi-hop network",
		Version: version.String(),
		Description: "Start with: airbed run quickstart\n\n" +
			"Exit codes: 0 passed, 1 failed, 2 bad usage or input, 3 this host cannot run it, 130 interrupted.",
		Commands:  commands(),
		Writer:    os.Stdout,
		ErrWriter: os.Stderr,
		// A --set's value may hold commas.
		DisableSliceFlagSeparator: true,
		// The library would call os.Exit, past all clean-up.
		ExitErrHandler: func(*cli.Context, error) {},
		OnUsageError:   usageError,
		Action:         unknownCommand,
	}
	for _, c := range app.Commands {
		c.OnUsageError, c.HideHelpCommand = usageError, true
		if slices.Contains([]string{"run", "sweep", sweep.TaskCommand, "compare"}, c.Name) {
			c.Before = outliveReader
		}
		// These leave nothing half done.
		if slices.Contains([]string{"check", "trace"}, c.Name) {
			c.Before = func(c *cli.Context) error {
				obeySignals(c.Context)
				return nil
			}
		}
	}
	return app
}

// outliveReader is for commands whose files and exit code matter more than what they print: writing
// to a closed pipe then fails, and does not kill. Ignoring the signal would pass on to the nodes.
func outliveReader(*cli.Context) error {
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	return nil
}

func usageError(c *cli.Context, err error, _ bool) error {
	return fmt.Errorf("%w; see %s --help", err, c.Command.HelpName)
}

func unknownCommand(c *cli.Context) error {
	if !c.Args().Present() {
		c.App.Writer = c.App.ErrWriter
		return errors.Join(cli.ShowAppHelp(c), exitCode(exitUsage))
	}
	var names []string
	for _, command := range c.App.VisibleCommands() {
		names = append(names, command.Name)
	}
	return fmt.Errorf("unknown command %q; %s", c.Args().First(), suggest.Hint(c.Args().First(), names))
}

// hostFault makes an error that came after a good start end the command with exitHost.
func hostFault(err error) error {
	if _, ok := errors.AsType[*engine.HostError](err); ok {
		return err
	}
	return &engine.HostError{Err: err, Advice: "check the free space and the permissions of the results folder"}
}
