// Package scenario is the scenario file: its keys, defaults and errors. It knows nothing of running.
//
// The struct tags are the one description of the format. The decoder, the printer and the JSON
// Schema all read them: key is the name in the file (",required" if it must be there, ",omit" if a
// zero value is not printed), help its meaning, default its value when absent, and choices, min,
// above and max what it may be.
package scenario

import (
	"cmp"
	"slices"

	"airbed/schemes"
)

// A Scenario is one experiment. After [Load] every default is filled in, except those that depend
// on a trace or a topology file, which building the world fills in.
type Scenario struct {
	Version      int            `key:"version" default:"1" help:"the format's version: 1"`
	Description  string         `key:"description,omit" help:"one line on what the scenario shows"`
	Directory    string         `key:"directory,omit" help:"the folder that paths are relative to, and {scenario.dir}; by default the file's"`
	Seed         uint64         `key:"seed" default:"1" help:"fixes placement, movement, keys and the workload"`
	Duration     Duration       `key:"duration" default:"20s" above:"0" max:"2592000" help:"how long the run lasts from time 0"`
	Warmup       Duration       `key:"warmup" default:"0s" min:"0" help:"the least wait before time 0"`
	ReadyTimeout Duration       `key:"ready_timeout" default:"60s" above:"0" help:"the longest wait for the nodes to get ready, and again for the keys to be stored"`
	Area         Area           `key:"area" default:"{}" help:"the rectangle that nodes are placed and move in"`
	Radio        Radio          `key:"radio" default:"{}" help:"the links"`
	Obstacles    []Obstacle     `key:"obstacles,omit" help:"walls that weaken a signal, or on a disk block it"`
	Networks     []Network      `key:"networks,omit" help:"further networks by name, wired or radio"`
	Links        []Link         `key:"links,omit" help:"settings for single links"`
	Programs     []NamedProgram `key:"programs,omit" help:"named programs, which a group chooses with program"`
	Nodes        []Group        `key:"nodes,required" help:"named groups of nodes"`
	Scheme       *Scheme        `key:"scheme,omit" help:"the lookup scheme and its options"`
	Workload     *Workload      `key:"workload,omit" help:"what is stored and asked for"`
	Traffic      *Traffic       `key:"traffic,omit" help:"probes and flows that Airbed sends through the nodes' kernels, and scores"`
	Events       []Event        `key:"events,omit" help:"what happens when"`
	Churn        *Churn         `key:"churn,omit" help:"nodes that fail and return at random"`
	Measure      *Measure       `key:"measure,omit" help:"metrics of your own"`
	Inputs       Names          `key:"inputs,omit" help:"further files and folders whose hashes a sweep watches"`
	Expect       []Expectation  `key:"expect,omit" help:"bounds on metrics"`
	Sweep        []Axis         `key:"sweep,omit" help:"paths and their values; airbed sweep runs every combination"`
	Figures      []Figure       `key:"figures,omit" help:"what a sweep's report draws"`

	source *source
}

// Area is in metres, from the origin.
type Area struct {
	Width  float64 `key:"width" default:"1000" above:"0" max:"1e8" help:"metres"`
	Height float64 `key:"height" default:"1000" above:"0" max:"1e8" help:"metres"`
}

// A Group is a set of like nodes, named NAME-0, NAME-1 and so on, or NAME-ID by a file's own IDs.
type Group struct {
	Name string
	// Count is 0 until the world is built, if a file or a list of points gives it.
	Count     int          `key:"count" min:"1" help:"how many nodes"`
	Role      string       `key:"role" default:"peer" choices:"peer,leaf" help:"a leaf relays nothing and attaches to a peer"`
	Placement *Placement   `key:"placement,omit" help:"where the nodes are at time 0"`
	Mobility  *Mobility    `key:"mobility,omit" help:"how they move"`
	Topology  string       `key:"topology,omit" help:"a NetJSON, meshnet-lab or GraphML file whose links replace those from distance"`
	Contacts  string       `key:"contacts,omit" help:"a contact trace, whose links come and go and replace those from distance"`
	Radio     *Transmitter `key:"radio,omit" help:"its own range or power"`
	Bridge    bool         `key:"bridge,omit" help:"it may send under other MAC addresses, which the medium learns"`
	Uses      string       `key:"program,omit" help:"one of the scenario's programs"`
	// Program includes the one that it Uses. written is then what the group itself says.
	Program
	written *Program
}

// Controlled reports whether the group runs the node binary.
func (g *Group) Controlled() bool { return g.Command == nil }

// LinkFile returns the topology or the contact trace that gives the group's links, if one does.
func (g *Group) LinkFile() string { return cmp.Or(g.Topology, g.Contacts) }

// Leaf reports whether the group's nodes are leaves.
func (g *Group) Leaf() bool { return g.Role == "leaf" }

// A Placement is "uniform", "connected" or "grid", or else has Points.
type Placement struct {
	Kind   string
	Points []Point
}

// A Point is [x, y] in metres.
type Point struct{ X, Y float64 }

// Scheme names a lookup scheme, beside its options.
type Scheme struct {
	Name    string
	Options schemes.Options
}

// Workload is what the nodes store and ask for.
type Workload struct {
	Keys       int        `key:"keys" default:"500" min:"0" max:"1e6" help:"how many keys are published before time 0"`
	Rate       float64    `key:"rate" default:"50" min:"0" max:"1e5" help:"Poisson lookups a second, over the whole network"`
	Timeout    Duration   `key:"timeout" default:"2s" above:"0" max:"3600" help:"a later answer does not count"`
	Target     string     `key:"target" default:"key" choices:"key,node" help:"look up keys, or send queries to nodes' own addresses"`
	Popularity string     `key:"popularity" default:"uniform" choices:"uniform,zipf" help:"how keys are chosen"`
	Exponent   float64    `key:"zipf_exponent,omit" above:"0" max:"10" help:"the key of rank k is asked for in proportion to 1/k to this power"`
	RoundTrips int        `key:"round_trips" default:"0" min:"0" max:"1000" help:"round trips with the holder after each lookup"`
	Updates    float64    `key:"updates" default:"0" min:"0" max:"1e5" help:"Poisson changes of a published value a second"`
	Downloads  *Downloads `key:"downloads,omit" help:"files that leaves fetch from each other"`
}

// Downloads are spread evenly over the first half of the run.
type Downloads struct {
	Count   int      `key:"count" default:"1" min:"1" max:"1000" help:"how many"`
	Size    Bytes    `key:"size" default:"1MB" min:"1" max:"16777216" help:"of each file"`
	Timeout Duration `key:"timeout" default:"30s" above:"0" max:"3600" help:"a later end does not count"`
}

// An Event has a time and one action. A name is a node's or a whole group's.
type Event struct {
	At      Duration  `key:"at,required" min:"0" help:"from time 0"`
	Kill    Names     `key:"kill,omit" help:"end these nodes at once"`
	Stop    Names     `key:"stop,omit" help:"end these nodes gracefully"`
	Start   Names     `key:"start,omit" help:"start these nodes again, or for the first time"`
	Cut     *Cut      `key:"cut,omit" help:"block links, whatever the distance"`
	Heal    *Cut      `key:"heal,omit" help:"lift a cut, or all"`
	Move    *Move     `key:"move,omit" help:"send a node somewhere, where it stays"`
	Link    *Link     `key:"link,omit" help:"give single links settings of their own"`
	Radio   *Retuning `key:"radio,omit" help:"change the radio, or another network"`
	Exec    *Exec     `key:"exec,omit" help:"run a command in a node, or in several"`
	Rate    *float64  `key:"rate,omit" min:"0" max:"1e5" help:"lookups a second from now on, in place of workload.rate; 0 stops them"`
	Steered bool      `key:"steered,omit" help:"it came from outside, and has no say in who is off at time 0"`
}

// Names is a list of names, or one alone.
type Names []string

// A Cut is a set of links: those from Between to And or, if And is empty, to every other node. In
// the file, [a, b] is short for {between: [a], and: [b]}, and "all" sets All.
type Cut struct {
	Between Names  `key:"between,omit" help:"one side"`
	And     Names  `key:"and,omit" help:"the other side; by default every other node"`
	Network string `key:"network,omit" help:"by default every network"`
	All     bool
}

// A Move replaces the rest of a node's movement.
type Move struct {
	Node  string  `key:"node,required" help:"its name"`
	To    Point   `key:"to,required" help:"[x, y] in metres"`
	Speed float64 `key:"speed,omit" above:"0" help:"metres a second; without it the node jumps"`
}

// An Exec fails the run if it exits non-zero or, unless it is in the Background, is still running at the end.
type Exec struct {
	Node       string   `key:"node,omit" help:"its name"`
	Nodes      Names    `key:"nodes,omit" help:"instead of node: the nodes or groups that each run it"`
	Command    []string `key:"command,required" help:"an argument list, never passed through a shell"`
	Background bool     `key:"background,omit" help:"it may run until the end"`
}

// Churn takes running nodes down at Poisson times.
type Churn struct {
	Rate     float64  `key:"rate,required" min:"0" max:"1000" help:"nodes that go down a second, over the whole network"`
	Downtime Duration `key:"downtime" default:"5s" above:"0" help:"how long each stays down"`
	Graceful bool     `key:"graceful" default:"false" help:"stop them instead of killing them"`
	Nodes    Names    `key:"nodes,omit" help:"the nodes or groups to choose from; by default all"`
	From     Duration `key:"from" default:"0s" min:"0" help:"when churn begins"`
	Until    Duration `key:"until" min:"0" help:"when it ends; by default with the run"`
}

// An Expectation bounds a metric: Op is one of >=, <=, >, <, == and !=.
type Expectation struct {
	Metric string
	Op     string
	Value  float64
}

// An Axis of a sweep gives a path each of its values in turn. Values are YAML on one line, as --set
// takes them.
type Axis struct {
	Path   string
	Values []string
}

// Clone returns a copy whose defaults can be filled in without touching s.
func (s *Scenario) Clone() *Scenario {
	c := *s
	c.Nodes = slices.Clone(s.Nodes)
	for i, g := range c.Nodes {
		if g.Mobility != nil {
			c.Nodes[i].Mobility = new(*g.Mobility)
		}
	}
	if s.Scheme != nil {
		c.Scheme = new(*s.Scheme)
	}
	return &c
}
