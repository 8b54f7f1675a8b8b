package control

// A Network is what the defaults and limits of options may depend on. Lengths are in metres.
type Network struct {
	Peers  int     `json:"peers"`
	Leaves int     `json:"leaves"`
	Width  float64 `json:"width"`
	Height float64 `json:"height"`
	Range  float64 `json:"range"`
}

// A Proposal is the standard input of "PROGRAM resolve": a scheme's options as a scenario gives them.
type Proposal struct {
	Scheme  string            `json:"scheme"`
	Options map[string]string `json:"options,omitempty"`
	Network Network           `json:"network"`
}

// A Resolution is the standard output of "PROGRAM resolve".
type Resolution struct {
	// Options has the defaults filled in.
	Options map[string]string `json:"options,omitempty"`
	// StretchBound is the bound that theory puts on the stretch in this network, if there is one.
	StretchBound float64 `json:"stretch_bound,omitempty"`
	// Error refuses the proposal, and Option names the option at fault.
	Error  string `json:"error,omitempty"`
	Option string `json:"option,omitempty"`
}
