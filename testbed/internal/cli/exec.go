package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/creack/pty"
	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"airbed/testbed/internal/engine/emulator"
)

func execCommand() *cli.Command {
	return &cli.Command{
		Name: "exec", Usage: "run a command, or a shell, in a node of a running scenario",
		ArgsUsage: "DIR NODE [-- COMMAND...]",
		Description: "DIR is the run's results folder. Without a command it starts $SHELL.\n" +
			"It exits with the command's status, or with 2 if the command could not be run to its end.",
		Action: execAction,
	}
}

func execAction(c *cli.Context) error {
	if c.NArg() < 2 {
		return wantArgs(c, 2)
	}
	args := c.Args().Slice()
	signals := make(chan os.Signal, 4)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	defer signal.Stop(signals)
	command := emulator.Command{Node: args[1], Args: args[2:], Stdio: [3]*os.File{os.Stdin, os.Stdout, os.Stderr}, Signals: signals}
	if len(command.Args) == 0 {
		command.Args = []string{cmp.Or(os.Getenv("SHELL"), "/bin/sh")}
	}
	if isTerminal(os.Stdin) && isTerminal(os.Stdout) {
		restore, err := lendTerminal(&command)
		if err != nil {
			return fmt.Errorf("making a terminal for the command: %w", err)
		}
		defer restore()
	}
	code, err := emulator.RunIn(args[0], command)
	if err != nil {
		return err
	}
	return exitCode(code)
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// lendTerminal gives the command a terminal of its own, joined to the user's, so that Ctrl-C and job
// control work in it. The user's own already controls the session of their shell.
func lendTerminal(command *emulator.Command) (restore func(), err error) {
	ours, theirs, err := pty.Open()
	if err != nil {
		return nil, err
	}
	stdin := int(os.Stdin.Fd())
	before, err := term.MakeRaw(stdin)
	if err != nil {
		return nil, errors.Join(err, ours.Close(), theirs.Close())
	}
	command.Terminal, command.Stdio[0], command.Stdio[1] = true, theirs, theirs
	if isTerminal(os.Stderr) {
		command.Stdio[2] = theirs
	}

	// The errors from here on all mean that one of the terminals has gone.
	resized := make(chan os.Signal, 1)
	signal.Notify(resized, syscall.SIGWINCH)
	_ = pty.InheritSize(os.Stdin, ours)
	go func() {
		for range resized {
			_ = pty.InheritSize(os.Stdin, ours)
		}
	}()
	go func() { _, _ = io.Copy(ours, os.Stdin) }()
	shown := make(chan struct{})
	go func() {
		defer close(shown)
		_, _ = io.Copy(os.Stdout, ours)
	}()

	return func() {
		signal.Stop(resized)
		close(resized)
		theirs.Close()
		// A job left in the background keeps the terminal open.
		select {
		case <-shown:
		case <-time.After(time.Second):
		}
		_ = term.Restore(stdin, before)
	}, nil
}
