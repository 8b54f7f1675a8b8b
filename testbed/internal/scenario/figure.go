package scenario

import (
	"fmt"
	"slices"
	"strings"

	"airbed/internal/suggest"
	"airbed/testbed/internal/formula"
)

// A Figure is one chart of a sweep.
type Figure struct {
	Name   string      `key:"name,required" help:"the file's name, without its ending"`
	Title  string      `key:"title,omit" help:"shown above it"`
	X      string      `key:"x,required" help:"a swept path, a metric, seed or time; or for a distribution a column of lookups.csv, gap_ms or delay_ms"`
	Y      Names       `key:"y,required" help:"one or more metrics, or cdf for a distribution"`
	Where  Names       `key:"where,omit" help:"PATH=VALUE conditions that choose among the combinations"`
	XLabel string      `key:"x_label,omit" help:"by default x in words, with its unit"`
	YLabel string      `key:"y_label,omit" help:"by default y in words, with its unit"`
	LogX   bool        `key:"log_x,omit" help:"use a logarithmic x axis" json:",omitempty"`
	LogY   bool        `key:"log_y,omit" help:"use a logarithmic y axis"`
	Size   *Point      `key:"size,omit" help:"[width, height] in centimetres, without the legend" json:",omitempty"`
	Labels []Label     `key:"labels,omit" help:"other words for those in the legend, as {old: new}" json:",omitempty"`
	Beside []Reference `key:"beside,omit" help:"curves to draw beside the data, by their labels" json:",omitempty"`
}

// A Label puts Text in a figure where it would have said Of.
type Label struct{ Of, Text string }

// A Reference is a curve that comes from theory or from elsewhere.
type Reference struct {
	Label   string
	Formula string  `key:"formula,omit" help:"arithmetic in x, as log2(x)/2"`
	Table   []Point `key:"table,omit" help:"instead of a formula: [x, y] pairs"`
}

func decodeLabel(v *value) (Label, error) {
	text, err := decodeAs[string](v)
	return Label{Text: text}, err
}

// The sides of a figure, in centimetres.
const minFigure, maxFigure = 4, 100

func (s *Scenario) validateFigures() error {
	for i, f := range s.Figures {
		path := fmt.Sprintf("figures.%d", i)
		if !figureName.MatchString(f.Name) {
			return s.Errorf(path+".name", "%q names a file, so use letters, digits and . _ - alone", f.Name)
		}
		if slices.ContainsFunc(s.Figures[:i], func(other Figure) bool { return other.Name == f.Name }) {
			return s.Errorf(path+".name", "another figure is named %q", f.Name)
		}
		for _, condition := range f.Where {
			if !strings.Contains(condition, "=") {
				return s.Errorf(path+".where", "%q is not PATH=VALUE", condition)
			}
		}
		if slices.Equal(f.Y, Names{Distribution}) && !slices.Contains(DistributionColumns, f.X) {
			return s.Errorf(path+".x", "a distribution cannot show %q; %s", f.X, suggest.Hint(f.X, DistributionColumns))
		}
		if f.Size != nil && (min(f.Size.X, f.Size.Y) < minFigure || max(f.Size.X, f.Size.Y) > maxFigure) {
			return s.Errorf(path+".size", "each side is %d to %d centimetres", minFigure, maxFigure)
		}
		for _, r := range f.Beside {
			if (r.Formula == "") == (len(r.Table) == 0) {
				return s.Errorf(path+".beside."+r.Label, "give a formula or a table, and not both")
			}
			if _, err := formula.Parse(r.Formula); err != nil && r.Formula != "" {
				return s.Errorf(path+".beside."+r.Label+".formula", "%w", err)
			}
		}
	}
	return nil
}
