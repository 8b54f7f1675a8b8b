package scenario

// Mobility is a model with its settings, or a trace with its. A setting that is not given is nil or
// zero; building the world fills in the defaults and refuses settings that do not apply.
type Mobility struct {
	Model     string    `key:"model,omit" help:"a model that airbed list names"`
	Speed     *Range    `key:"speed,omit" help:"metres a second: one value, or [least, most]"`
	Pause     *Duration `key:"pause,omit" help:"at the end of each leg"`
	Step      *Duration `key:"step,omit" help:"walk, gauss-markov, group: the time between changes of course"`
	Alpha     *float64  `key:"alpha,omit" help:"gauss-markov: the memory, from 0 (none) to 1 (straight on)"`
	Block     *float64  `key:"block,omit" help:"manhattan: metres between streets"`
	Turn      *float64  `key:"turn,omit" help:"manhattan: the chance of turning at a crossing"`
	GroupSize *int      `key:"group_size,omit" help:"group: nodes that share a reference point"`
	Radius    *float64  `key:"radius,omit" help:"group: metres that members stray from their reference point"`
	Path      []Stop    `key:"path,omit" help:"path: the points to visit"`

	Trace       string    `key:"trace,omit" help:"a movement file from another tool"`
	Format      string    `key:"format,omit" choices:"ns2,bonnmotion,bonnmotion2d,bonnmotion3d,sumo,gpx,one,csv,contacts,one-events" help:"the trace's format; by default its content decides"`
	Coordinates string    `key:"coordinates,omit" choices:"metres,lonlat,latlon" help:"what the trace's x and y are; degrees are projected to metres"`
	ZeroSpeed   string    `key:"zero_speed,omit" choices:"stop,jump" help:"ns2: whether setdest at speed 0 stops the node, or jumps to the target as in CORE"`
	Presence    string    `key:"presence,omit" choices:"always,sampled" help:"csv, gpx, ns2, bonnmotion: whether a node is always there, or only from its first position to its last"`
	Shift       *Point    `key:"shift,omit" help:"[x, y] in metres, added to the trace's positions; by default what lifts negative ones into the area"`
	Start       *Duration `key:"start,omit" help:"the time in the trace that becomes time 0"`
	TimeScale   *float64  `key:"time_scale,omit" help:"seconds of the trace for each second of the run: 2 plays it twice as fast"`
	MinContact  *Duration `key:"min_contact,omit" min:"0" help:"contacts: the least that a contact lasts, in the trace's time"`

	Loop *bool `key:"loop,omit" help:"start a trace or a path again at its end"`
}

// A Stop is a point of a scripted path, with either a time or a speed.
type Stop struct {
	At    *Duration `key:"at,omit" help:"when the node arrives"`
	To    *Point    `key:"to" help:"[x, y] in metres"`
	Speed *float64  `key:"speed,omit" help:"metres a second on the way there"`
	Pause *Duration `key:"pause,omit" help:"how long it rests there"`
}
