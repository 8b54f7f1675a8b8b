package report

import (
	"encoding/base64"
	"fmt"
	"html/template"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"sync"

	"airbed/testbed/internal/results"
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
	Runs, Finished, Failed, Overloaded, Pending, Ended int
	Pictures                                           []picture
	Notes                                              []string
	Problems                                           []problem
	Measured                                           []string
	Rows                                               []sweepRow
	// Pages maps the folder of a run to the address of its report.
	Pages map[string]string
}

type picture struct {
	Title, Base, Caption string
	SVG                  template.URL
}

type problem struct {
	Label string
	sweeps.Run
}

type sweepRow struct {
	Values, Cells []string
	Runs          int
}

func drawSweep(dir string) (map[string][]byte, []string, error) {
	s, err := sweeps.Read(dir)
	if err != nil {
		return nil, nil, err
	}
	if err := audit.Sweep(s, nil); err != nil {
		return nil, nil, err
	}
	view := sweepView{
		Sweep: s, Runs: len(s.Points) * len(s.Seeds), Finished: s.Count(sweeps.Passed, sweeps.Failed),
		Failed: s.Count(sweeps.Failed, sweeps.Broken), Pending: s.Count(sweeps.Pending), Measured: s.Metrics(),
	}
	files := map[string][]byte{}
	for _, f := range figuresOf(s) {
		c, err := chartOf(s, f)
		if err != nil {
			return nil, nil, err
		}
		for _, note := range c.notes {
			view.Notes = append(view.Notes, "the figure "+f.Name+" "+note)
		}
		if len(c.curves) == 0 {
			view.Notes = append(view.Notes, "the figure "+f.Name+" is not drawn: "+c.lacking)
			continue
		}
		base := path.Join(figuresDir, path.Base(f.Name))
		if files[base+".svg"], files[base+".pdf"], err = c.draw(); err != nil {
			return nil, nil, err
		}
		view.Pictures = append(view.Pictures, picture{
			c.title, base, c.caption(len(s.Seeds), f.X), template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(files[base+".svg"])),
		})
	}
	view.Ended = view.Runs - view.Pending
	view.drawRuns()
	view.tabulate()
	files[File], err = render("sweep.html", view)
	return files, view.Notes, err
}

// caption says what a figure's marks are.
func (c *chart) caption(seeds int, x string) string {
	spans := ""
	if c.span > 0 {
		spans = fmt.Sprintf(" The values are over spans of %g s.", c.span)
	}
	switch {
	case c.steps:
		return "Each curve pools the rows of " + count(seeds, "seed") + "."
	case seeds == 1 || x == "seed":
		return "Each value is that of one run, so there are no intervals." + spans
	case c.span > 0:
		return fmt.Sprintf("Means over %d seeds; the bands are Student-t 95%% intervals.", seeds) + spans
	}
	return fmt.Sprintf("Means over %d seeds; the bars are Student-t 95%% intervals.", seeds)
}

// drawRuns gives a report to each run that has results newer than its report, or no report.
func (v *sweepView) drawRuns() {
	var drawing sync.WaitGroup
	var mutex sync.Mutex
	cores := make(chan struct{}, runtime.GOMAXPROCS(0))
	v.Pages = map[string]string{}
	for _, c := range v.Combinations {
		for _, r := range c.Runs {
			dir := filepath.Join(v.Dir, r.Folder)
			summary, err := os.Stat(filepath.Join(dir, results.SummaryFile))
			if err != nil || r.Status == sweeps.Pending {
				continue
			}
			cores <- struct{}{}
			drawing.Go(func() {
				defer func() { <-cores }()
				page, err := os.Stat(filepath.Join(dir, File))
				if err != nil || page.ModTime().Before(summary.ModTime()) {
					_, _, err = Draw(dir)
				}
				mutex.Lock()
				defer mutex.Unlock()
				// A broken run may have too little to draw, and is listed with its own problem.
				if err == nil {
					v.Pages[r.Folder] = link(path.Join(r.Folder, File))
				} else if r.Finished() {
					v.Notes = append(v.Notes, "the report of "+r.Folder+" is not drawn: "+err.Error())
				}
			})
		}
	}
	drawing.Wait()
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
