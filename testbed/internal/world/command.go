package world

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"airbed/testbed/internal/scenario"
)

// Action is what a command or a switch does.
type Action string

// The actions, named as in the scenario.
const (
	Start Action = "start"
	Stop  Action = "stop"
	Kill  Action = "kill"
	Cut   Action = "cut"
	Heal  Action = "heal"
	Move  Action = "move"
	Link  Action = "link"
	Radio Action = "radio"
	Exec  Action = "exec"
	Rate  Action = "rate"
)

// Switches reports whether it turns nodes on or off.
func (c *Command) Switches() bool { return c.Action == Start || c.Action == Stop || c.Action == Kill }

// A Command is an event that has been checked against the world.
type Command struct {
	Action Action
	// Names are the nodes and groups as they were written.
	Names []string
	// Node is the one of a Move.
	Node int
	// Nodes are those that it switches, or that run its Exec.
	Nodes []int
	Exec  *scenario.Exec
	// Rate is that of lookups.
	Rate float64
	// Warnings are for the user.
	Warnings []string

	path    string
	steered bool
	// switched has the nodes of each name.
	switched [][]int
	cut      cut
	move     scenario.Move
	setting  setting
	retuning *scenario.Retuning
	// network is that of a Cut, a Heal, a Link or a Radio.
	network int
}

const everyNetwork = -1

// A Timed is a command with its time, and with its number among the run's events.
type Timed struct {
	At     time.Duration
	Number int
	Command
}

// Command checks an event, whose time it ignores. path places the event in an error.
func (w *World) Command(path string, e scenario.Event) (Command, error) {
	var c Command
	switch {
	case e.Kill != nil:
		c = Command{Action: Kill, Names: e.Kill}
	case e.Stop != nil:
		c = Command{Action: Stop, Names: e.Stop}
	case e.Start != nil:
		c = Command{Action: Start, Names: e.Start}
	case e.Cut != nil:
		c.Action = Cut
	case e.Heal != nil:
		c.Action = Heal
	case e.Move != nil:
		c = Command{Action: Move, Names: []string{e.Move.Node}, move: *e.Move}
	case e.Link != nil:
		c = Command{Action: Link, Names: slices.Concat(append([]scenario.Names{e.Link.From, e.Link.To}, e.Link.Between...)...)}
	case e.Radio != nil:
		c = Command{Action: Radio, retuning: e.Radio}
	case e.Exec != nil:
		c = Command{Action: Exec, Names: e.Exec.Nodes, Exec: e.Exec}
	case e.Rate != nil:
		c = Command{Action: Rate, Rate: *e.Rate}
	default:
		return c, w.Scenario.Errorf(path, "the event has no action")
	}
	c.path, c.steered = path+"."+string(c.Action), e.Steered
	var err error
	switch c.Action {
	case Cut, Heal:
		err = w.readCut(&c, cmp.Or(e.Cut, e.Heal))
	case Move:
		err = w.readMove(&c)
	case Link:
		c.setting, c.Warnings, err = w.readSetting(c.path, e.Link)
		c.network = c.setting.network
	case Radio:
		c.network, err = w.Scenario.NetworkNamed(c.path+".network", e.Radio.Network)
	case Exec:
		err = w.readExec(&c)
	default:
		for _, name := range c.Names {
			nodes, unknown := w.NodesNamed(c.path, []string{name})
			c.switched, c.Nodes, err = append(c.switched, nodes), append(c.Nodes, nodes...), cmp.Or(err, unknown)
		}
	}
	return c, err
}

func (w *World) readExec(c *Command) (err error) {
	if c.Exec.Node == "" {
		c.Nodes, err = w.NodesNamed(c.path+".nodes", c.Names)
	} else {
		c.Names, c.Nodes = []string{c.Exec.Node}, []int{0}
		c.Nodes[0], err = w.NodeNamed(c.path+".node", c.Exec.Node)
	}
	if err == nil {
		c.Warnings, err = w.checkPlaceholders(c.path+".command", "", strings.Join(c.Exec.Command, " "), w.Placeholders(c.Nodes[0], ""))
	}
	return err
}

func (w *World) readMove(c *Command) (err error) {
	if c.Node, err = w.NodeNamed(c.path+".node", c.move.Node); err != nil {
		return err
	}
	if err := w.checkPoint(c.path+".to", c.move.To); err != nil {
		return err
	}
	if w.fixed[w.Nodes[c.Node].Group] {
		source := "a topology"
		if w.Group(c.Node).Contacts != "" {
			source = "a contact trace"
		}
		return w.Scenario.Errorf(c.path+".node", "the links of %s come from %s, so moving it would not change them; use cut and heal", c.move.Node, source)
	}
	return nil
}

// A cut blocks or frees the links from one set of nodes to another.
type cut struct {
	blocks bool
	// With between nil it covers every link. With and nil, the other side is every other node.
	between, and map[int]bool
}

func (c *cut) covers(a, b int) bool {
	switch {
	case c.between == nil:
		return true
	case c.and == nil:
		return c.between[a] != c.between[b]
	}
	return c.between[a] && c.and[b] || c.between[b] && c.and[a]
}

func (w *World) readCut(c *Command, given *scenario.Cut) (err error) {
	c.Names, c.cut.blocks = slices.Concat(given.Between, given.And), c.Action == Cut
	if c.network = everyNetwork; given.Network != "" {
		c.network, err = w.Scenario.NetworkNamed(c.path+".network", given.Network)
	}
	if err != nil || given.All || given.Between == nil && given.Network != "" {
		return err
	}
	if c.cut.between, err = w.set(c.path+".between", given.Between); err != nil {
		return err
	}
	if c.cut.and, err = w.set(c.path+".and", given.And); err != nil {
		return err
	}
	switch {
	case c.cut.between == nil:
		return w.Scenario.Errorf(c.path, "name the nodes: [a, b], {between: [a, b], and: [c, d]}, or all")
	case c.cut.and == nil && len(c.cut.between) == len(w.Nodes):
		return w.Scenario.Errorf(c.path, "every node is on one side, so this covers no link; name the other side with and, or write all")
	}
	return nil
}

// set returns the named nodes, or nil for none.
func (w *World) set(path string, names []string) (map[int]bool, error) {
	nodes, err := w.NodesNamed(path, names)
	if len(nodes) == 0 {
		return nil, err
	}
	set := make(map[int]bool, len(nodes))
	for _, i := range nodes {
		set[i] = true
	}
	return set, nil
}

// readScript turns the scenario's events into commands.
func (b *builder) readScript() error {
	for i, e := range b.s.Events {
		b.script = append(b.script, Timed{At: e.At.Duration, Number: i})
	}
	slices.SortStableFunc(b.script, func(x, y Timed) int { return cmp.Compare(x.At, y.At) })
	anyCut := false
	for i := range b.script {
		t := &b.script[i]
		var err error
		if t.Command, err = b.Command("events."+strconv.Itoa(t.Number), b.s.Events[t.Number]); err != nil {
			return err
		}
		b.Warnings = append(b.Warnings, t.Warnings...)
		anyCut = anyCut || t.Action == Cut
		if t.Action == Heal && !anyCut {
			b.warn(t.path, "nothing has been cut by then")
		}
	}
	return nil
}
