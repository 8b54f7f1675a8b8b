package cli

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"airbed/internal/suggest"
	"airbed/internal/units"
	"airbed/mobility"
	"airbed/mobility/trace"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/world"
)

func traceCommand() *cli.Command {
	return &cli.Command{
		Name: "trace", Usage: "describe or export the movement or the links in a trace, a topology or a scenario", ArgsUsage: "FILE",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "at", Usage: "print the nodes present, or the contacts open, at `SECONDS`, as CSV"},
			&cli.StringFlag{Name: "range", Usage: "add degree and connectivity over time, for a radio range of `METRES`"},
			&cli.IntFlag{Name: "samples", Value: 11, Usage: "show those at `N` times"},
			&cli.StringFlag{Name: "export", Usage: "print the movement in `FORMAT`: ns2, csv"},
			&cli.StringFlag{Name: "format", Usage: "read the file as `NAME`: " + strings.Join(trace.Formats(), ", "), DefaultText: "by its content"},
			&cli.StringFlag{Name: "coordinates", Usage: "x and y are `KIND`: metres, lonlat, latlon"},
			&cli.StringFlag{Name: "zero-speed", Usage: "ns-2's setdest at speed 0 is an `ACTION`: stop, or jump as in CORE"},
			&cli.StringFlag{Name: "presence", Usage: "a CSV, GPX, ns-2 or BonnMotion node is there `WHEN`: always, sampled"},
			setFlag(), seedFlag(),
		},
		Action: func(c *cli.Context) error {
			// Reading a large file takes seconds, and leaves nothing to clean up.
			done := make(chan error, 1)
			go func() { done <- showTrace(c) }()
			select {
			case err := <-done:
				return err
			case <-c.Done():
				return exitCode(exitInterrupted)
			}
		},
	}
}

// A movement is what the trace command looks at: a file's, or a scenario's with its world.
type movement struct {
	*trace.Trace
	world *world.World
}

func showTrace(c *cli.Context) error {
	if err := wantArgs(c, 1); err != nil {
		return err
	}
	show, err := chooseView(c)
	if err != nil {
		return err
	}
	m, err := loadMovement(c)
	if err != nil {
		return err
	}
	for _, warning := range m.Warnings {
		fmt.Fprintln(c.App.ErrWriter, "warning:", warning)
	}
	return show(m)
}

// chooseView checks the flags before the file is read.
func chooseView(c *cli.Context) (func(movement) error, error) {
	views := slices.DeleteFunc([]string{"at", "export", "range"}, func(flag string) bool { return !c.IsSet(flag) })
	if len(views) > 1 {
		return nil, fmt.Errorf("--%s and --%s print different things; give one", views[0], views[1])
	}
	switch {
	case c.IsSet("at"):
		at, err := units.Number(c.String("at"))
		if d, notDuration := units.Duration(c.String("at")); err != nil && notDuration != nil {
			return nil, fmt.Errorf("--at: %w", notDuration)
		} else if err != nil {
			at = d.Seconds()
		}
		return func(m movement) error { return m.printPositions(c, at) }, nil
	case c.IsSet("export"):
		format := strings.ToLower(c.String("export"))
		write := map[string]exporter{"ns2": trace.WriteNS2, "ns-2": trace.WriteNS2, "csv": trace.WriteCSV}[format]
		if write == nil {
			return nil, fmt.Errorf("--export: there is no format %q; %s", format, suggest.Hint(format, []string{"ns2", "csv"}))
		}
		return func(m movement) error { return m.export(c, write) }, nil
	}
	radioRange, err := units.Number(c.String("range"))
	if c.IsSet("range") && (err != nil || radioRange <= 0 || radioRange > mobility.MaxCoordinate) {
		return nil, fmt.Errorf("--range: %q is not a number of metres above 0", c.String("range"))
	}
	if n := c.Int("samples"); n < 1 || n > 1000 {
		return nil, errors.New("--samples must be from 1 to 1000")
	}
	return func(m movement) error { return m.printSummary(c.App.Writer, radioRange, c.Int("samples")) }, nil
}

func loadMovement(c *cli.Context) (movement, error) {
	name := c.Args().First()
	o := trace.Options{Format: c.String("format"), Coordinates: c.String("coordinates"), ZeroSpeed: c.String("zero-speed"), Presence: c.String("presence")}
	info, err := os.Stat(name)
	shipped := (errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir()) && slices.Contains(scenario.Shipped(), name)
	ending := strings.ToLower(filepath.Ext(name))
	isScenario := shipped || o.Format == "" && (ending == ".yaml" || ending == ".yml") || c.IsSet("set") || c.IsSet("seed")
	if !isScenario {
		t, err := trace.Load(name, o)
		if err == nil || ending != ".json" {
			return movement{Trace: t}, err
		}
		if _, notScenario := scenario.Load(name); notScenario != nil {
			return movement{}, err
		}
	}
	if o != (trace.Options{}) {
		return movement{}, errors.New("--set and --seed are for scenarios, and --format, --coordinates, --zero-speed and --presence for trace files")
	}
	s, err := loadScenario(c)
	if err == nil && c.IsSet("range") {
		s, err = s.With("radio.range=" + c.String("range"))
	}
	if err != nil {
		return movement{}, err
	}
	w, err := world.Build(s)
	if err != nil {
		return movement{}, err
	}
	var names []string
	for _, n := range w.Nodes {
		names = append(names, n.Name)
	}
	t := trace.FromTracks(names, w.Tracks(), s.Duration.Seconds())
	t.Format, t.Warnings = "scenario", w.Warnings
	return movement{t, w}, nil
}

func (m movement) printPositions(c *cli.Context, at float64) error {
	if m.ClockTime() && at < m.From/2 {
		at += m.From
	}
	if m.world != nil && (at < 0 || at > m.To) {
		return fmt.Errorf("--at: the scenario runs from 0 to %g s; lengthen it with --set duration=SECONDS", m.To)
	}
	if m.ContactTrace {
		return m.printContacts(c.App.Writer, at)
	}
	m.warnOfUnplaced(c)
	out := csv.NewWriter(c.App.Writer)
	rows := [][]string{{"node", "x", "y"}}
	for i, id := range m.IDs {
		if p, present := m.At(i, at); present {
			rows = append(rows, []string{results.Guard(id), strconv.FormatFloat(p.X, 'f', -1, 64), strconv.FormatFloat(p.Y, 'f', -1, 64)})
		}
	}
	return out.WriteAll(rows)
}

func (m movement) warnOfUnplaced(c *cli.Context) {
	if m.Placed < len(m.IDs) {
		fmt.Fprintf(c.App.ErrWriter, "warning: %d of the %d nodes have no position, and are left out\n", len(m.IDs)-m.Placed, len(m.IDs))
	}
}

type exporter func(to io.Writer, names []string, tracks []mobility.Track) error

func (m movement) export(c *cli.Context, write exporter) error {
	if m.Placed == 0 {
		return errors.New("no node has a position, so there is no movement to export")
	}
	m.warnOfUnplaced(c)
	start := 0.0
	if m.From < 0 || m.ClockTime() {
		start = m.From
		fmt.Fprintf(c.App.ErrWriter, "warning: the file's time %s s is exported as time 0\n", figure(start))
	}
	tracks, err := m.Play(trace.Playback{Start: start, Until: m.To - start})
	if err != nil {
		return err
	}
	var names []string
	for _, id := range m.IDs {
		names = append(names, results.Guard(id))
	}
	return write(c.App.Writer, names, tracks)
}
