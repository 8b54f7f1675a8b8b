package schemes

// Better says which way a [Counter] improves, and so what a comparison takes for a regression.
type Better string

// A change of a counter that is better Neither way is shown, and is never a regression.
const (
	Neither Better = ""
	Lower   Better = "lower"
	Higher  Better = "higher"
)

// A Counter is a metric of the scheme's own. A run reports scheme_metric.NAME, the sum of Value over
// the nodes that are running at its end.
type Counter struct {
	Name   string
	Better Better
	Value  float64
}

// Add counts.
func (c *Counter) Add(amount float64) { c.Value += amount }

// NewCounter declares a counter, or returns the one that has this name already. A Host keeps them by a
// method Counter, as the node's does; any other reports none.
func NewCounter(host Host, name string, better Better) *Counter {
	if h, ok := host.(interface{ Counter(string, Better) *Counter }); ok {
		return h.Counter(name, better)
	}
	return &Counter{Name: name, Better: better}
}
