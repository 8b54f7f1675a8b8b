package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/urfave/cli/v2"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/steer"
)

func steeringCommands() []*cli.Command {
	return []*cli.Command{{
		Name: "event", Usage: "send a running scenario an event, and wait until it has taken effect", ArgsUsage: "DIR EVENT",
		Description: "DIR is the run's results folder. EVENT is any event of a scenario, without at: '{cut: [r-0, r-1]}'.\n" +
			"It is added to the stored scenario.yaml with its time, so running that file repeats the run.",
		Action: eventAction,
	}, {
		Name: "status", Usage: "print the time, the nodes and the links of a running scenario, as JSON", ArgsUsage: "DIR",
		Flags:  []cli.Flag{&cli.DurationFlag{Name: "at", Usage: "first wait until the run has reached `TIME`, such as 0s or 1m30s", DefaultText: "now"}},
		Action: statusAction,
	}}
}

func eventAction(c *cli.Context) error {
	if err := wantArgs(c, 2); err != nil {
		return err
	}
	reply, err := call(c, steer.Request{Event: new(c.Args().Get(1)), Brief: true})
	if err != nil {
		return err
	}
	for _, warning := range reply.Warnings {
		fmt.Fprintln(c.App.ErrWriter, "warning:", warning)
	}
	fmt.Fprintf(c.App.Writer, "at %.3f s\n", reply.Status.Time)
	return nil
}

func statusAction(c *cli.Context) error {
	if err := wantArgs(c, 1); err != nil {
		return err
	}
	var request steer.Request
	if c.IsSet("at") {
		request.Until = new(c.Duration("at"))
	}
	reply, err := call(c, request)
	if err != nil {
		return err
	}
	return json.NewEncoder(c.App.Writer).Encode(reply.Status)
}

// call gives a run that a script has only just started the time to make its folder.
func call(c *cli.Context, r steer.Request) (steer.Reply, error) {
	const patience = 3 * time.Second
	dir := c.Args().First()
	for began := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		_, unbegun := os.Stat(filepath.Join(dir, results.SummaryFile))
		if reply, err := steer.Call(c.Context, dir, r); !errors.Is(err, steer.ErrIdle) || unbegun == nil || time.Since(began) > patience || c.Err() != nil {
			return reply, err
		}
	}
}
