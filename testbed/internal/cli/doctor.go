package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/urfave/cli/v2"
	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/run"
)

func doctorCommand() *cli.Command {
	return &cli.Command{
		Name: "doctor", Usage: "say what this host can run, and how to mend what it cannot",
		Description: "It exits with 0 if an engine can run real programs here, and with 3 if only sim can run.",
		Action:      doctorAction,
	}
}

// doctorAction looks at the host from outside the sandbox, and then tries the engines inside it.
func doctorAction(c *cli.Context) error {
	if err := wantArgs(c, 0); err != nil {
		return err
	}
	out := c.App.Writer
	if sandbox.Inside() {
		return examineEngines(c.Context, out)
	}

	var system unix.Utsname
	err := unix.Uname(&system)
	finding(out, "kernel", "Linux "+unix.ByteSliceToString(system.Release[:]), err)
	node, err := run.Options{Linked: linked(c)}.FindNode()
	finding(out, "node", node, err)
	examineLimits(out)

	how := "without root, in a user namespace"
	if os.Geteuid() == 0 {
		how = "as root"
	}
	blocked := sandbox.Probe()
	finding(out, "namespaces", how, blocked)
	finding(out, "sim", "needs nothing of the host", nil)
	if blocked != nil {
		fmt.Fprintln(out, "\nWithout namespaces neither netem nor air can run.")
		return exitCode(exitHost)
	}
	code, err := sandbox.Reexec()
	if err != nil {
		return err
	}
	return exitCode(code)
}

// examineLimits shows the tightest limit of each kind.
func examineLimits(out io.Writer) {
	limits := emulator.Limits()
	slices.SortStableFunc(limits, func(a, b emulator.Limit) int { return cmp.Compare(a.Nodes(), b.Nodes()) })
	shown := map[string]bool{}
	for _, l := range limits {
		if shown[l.Name] {
			continue
		}
		shown[l.Name] = true
		text := fmt.Sprintf("%d %s (%s): room for %d nodes", l.Available, l.Name, l.Source, min(l.Nodes(), sandbox.MaxNodes))
		finding(out, "limit", text, nil)
		if l.Nodes() < sandbox.MaxNodes {
			advise(out, "for more, "+l.Raise)
		}
	}
}

func examineEngines(ctx context.Context, out io.Writer) error {
	chosen := ""
	for _, name := range []string{emulator.Netem, emulator.Air} {
		err := emulator.Try(ctx, name)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		finding(out, name, "carried a frame between two nodes", err)
		if err == nil && chosen == "" {
			chosen = name
		}
	}
	if chosen == "" {
		fmt.Fprintln(out, "\nOnly --engine sim can run.")
		return exitCode(exitHost)
	}
	fmt.Fprintf(out, "\nairbed run will use %s.\n", chosen)
	return nil
}

// finding prints one line, and under a fault its advice.
func finding(out io.Writer, subject, good string, err error) {
	host, advised := errors.AsType[*engine.HostError](err)
	switch {
	case err == nil:
		fmt.Fprintf(out, "ok  %-11s %s\n", subject, good)
	case advised:
		fmt.Fprintf(out, "no  %-11s %v\n", subject, host.Err)
		advise(out, host.Advice)
	default:
		fmt.Fprintf(out, "no  %-11s %v\n", subject, err)
	}
}

func advise(out io.Writer, advice string) { fmt.Fprintf(out, "%16s%s\n", "", advice) }
