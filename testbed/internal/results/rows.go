package results

// The tables of every run. Workloads add their own. Times are seconds from time 0.
var (
	Nodes    = Table[Node]{"nodes.csv", (*Node).columns}
	Links    = Table[Link]{"links.csv", (*Link).columns}
	Movement = Table[Waypoint]{"movement.csv", (*Waypoint).columns}
	Events   = Table[Event]{"events.csv", (*Event).columns}
	// These are only in a run that has some.
	Walls = Table[Wall]{"walls.csv", (*Wall).columns}
	Execs = Table[Exec]{"execs.csv", (*Exec).columns}
)

// A Node is a station at time 0.
type Node struct {
	Name, Group, IP string
	X, Y            Maybe[float64]
}

func (n *Node) columns() []Column {
	return []Column{
		Text("node", &n.Name), Text("group", &n.Group), Text("ip", &n.IP), Optional(Number, "x", &n.X), Optional(Number, "y", &n.Y),
	}
}

// A Link comes Up or goes Down.
type Link struct {
	Time        float64
	A, B, State string
	// Network is empty in what an earlier release wrote, which had only one.
	Network string
}

// The states of a link.
const (
	Up   = "up"
	Down = "down"
)

func (l *Link) columns() []Column {
	return []Column{Number("time", &l.Time), Text("a", &l.A), Text("b", &l.B), Text("state", &l.State), Added(Text("network", &l.Network))}
}

// A Wall is a straight piece of an obstacle.
type Wall struct{ X1, Y1, X2, Y2, Loss float64 }

func (w *Wall) columns() []Column {
	return []Column{Number("x1", &w.X1), Number("y1", &w.Y1), Number("x2", &w.X2), Number("y2", &w.Y2), Number("loss_db", &w.Loss)}
}

// A Waypoint is where a moving node is at Time. It goes straight to its next one.
type Waypoint struct {
	Time float64
	Node string
	X, Y float64
}

func (w *Waypoint) columns() []Column {
	return []Column{Number("time", &w.Time), Text("node", &w.Node), Number("x", &w.X), Number("y", &w.Y)}
}

// An Event is something done to nodes, or a crash. Action is a key of the scenario's events, "crash",
// "exit" for a command that ended well, or "absent" for a node that is not running at time 0.
type Event struct {
	Time   float64
	Action string
	Nodes  []string
}

func (e *Event) columns() []Column {
	return []Column{Number("time", &e.Time), Text("action", &e.Action), Words("nodes", &e.Nodes)}
}

// An Exec is one command of an event in one node, from Time to End. Result is "ok", "running" for one
// that lasted to the end of the run, or how it failed. Log is relative to the folder.
type Exec struct {
	Time, End                  float64
	Event                      int
	Node, Command, Result, Log string
}

func (e *Exec) columns() []Column {
	return []Column{
		Number("time", &e.Time), Number("end", &e.End), Count("event", &e.Event), Text("node", &e.Node),
		Text("command", &e.Command), Text("result", &e.Result), Text("log", &e.Log),
	}
}
