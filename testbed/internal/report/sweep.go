package report

import (
	"encoding/base64"
	"html/template"
	"path"
	"slices"

	"airbed/testbed/internal/results/audit"
	"airbed/testbed/internal/results/sweeps"
)

const (
	figuresDir = "figures"
	// maxRows bounds each table of the page. The CSV files have every row.
	maxRows = 500
)

type sweepView struct {
	*sweeps.Sweep
	Runs, Finished, Failed, Overloaded int
	Pictures                           []picture
	Notes                              []string
	Problems                           []problem
	Measured                           []string
	Rows                               []sweepRow
}

type picture struct {
	Title, Base string
	SVG         template.URL
}

type problem struct {
	Label string
	sweeps.Run
}

type sweepRow struct {
	Values, Cells []string
	Runs          int
}

func drawSweep(dir string) (map[string][]byte, error) {
	s, err := sweeps.Read(dir)
	if err != nil {
		return nil, err
	}
	if err := audit.Sweep(s, nil); err != nil {
		return nil, err
	}
	view := sweepView{
		Sweep: s, Runs: len(s.Points) * len(s.Seeds), Finished: s.Count(sweeps.Passed, sweeps.Failed),
		Failed: s.Count(sweeps.Failed, sweeps.Broken), Measured: s.Metrics(),
	}
	view.tabulate()
	files := map[string][]byte{}
	for _, f := range figuresOf(s) {
		c, err := chartOf(s, f)
		if err != nil {
			return nil, err
		}
		if len(c.curves) == 0 {
			view.Notes = append(view.Notes, "the figure "+f.Name+" is not drawn: "+c.lacking)
			continue
		}
		base := path.Join(figuresDir, path.Base(f.Name))
		if files[base+".svg"], files[base+".pdf"], err = c.draw(); err != nil {
			return nil, err
		}
		view.Pictures = append(view.Pictures, picture{
			c.title, base, template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(files[base+".svg"])),
		})
	}
	files[File], err = render("sweep.html", view)
	return files, err
}

func (v *sweepView) tabulate() {
	for _, c := range v.Combinations {
		row := sweepRow{}
		for _, r := range c.Runs {
			if r.Finished() {
				row.Runs++
			}
			if r.Overloaded() {
				v.Overloaded++
			}
			if r.Problem != "" && len(v.Problems) < maxRows {
				v.Problems = append(v.Problems, problem{v.Label(c.Point), r})
			}
		}
		if len(v.Rows) == maxRows {
			continue
		}
		row.Values = slices.Clone(c.Values)
		for i, value := range row.Values {
			row.Values[i] = shortValue(value)
		}
		for _, name := range v.Measured {
			cell := ""
			if e, ok := c.Estimate(name); ok {
				cell = e.Format(name)
			}
			row.Cells = append(row.Cells, cell)
		}
		v.Rows = append(v.Rows, row)
	}
}
