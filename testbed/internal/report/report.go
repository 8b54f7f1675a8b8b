// Package report draws a stored run or sweep as one HTML file that works offline, and serves the same
// page while a run goes on. It reads only the results folder, so any stored one can be drawn again.
//
// Text from the folder reaches the page through html/template or textContent, never as markup.
package report

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"sync"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
)

// File is the report's name in a results folder.
const File = "report.html"

// Draw writes the report of the run or sweep in dir, and returns its path, with notes on what the
// figures lack. A folder that it cannot read stays as it is.
func Draw(dir string) (page string, notes []string, err error) {
	draw := drawRun
	if sweeps.Is(dir) {
		draw = drawSweep
	}
	files, notes, err := draw(dir)
	if err != nil {
		return "", nil, err
	}
	for name, content := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return "", nil, err
		}
		if err := results.WriteFile(path, content); err != nil {
			return "", nil, err
		}
	}
	return filepath.Join(dir, File), notes, nil
}

func drawRun(dir string) (map[string][]byte, []string, error) {
	if _, err := os.Stat(filepath.Join(dir, results.SummaryFile)); errors.Is(err, fs.ErrNotExist) {
		return nil, nil, fmt.Errorf("%s is not the folder of a run or a sweep: it has no %s", dir, results.SummaryFile)
	}
	page, err := runPage(dir, serving{})
	return map[string][]byte{File: page}, nil, err
}

//go:embed page
var assets embed.FS

// scripts are joined into one, in this order.
var scripts = []string{
	"elements.js", "network.js", "layout.js", "map.js", "chart.js", "charts.js", "items.js", "list.js", "replay.js", "steer.js", "main.js",
}

func asset(names ...string) string {
	var text bytes.Buffer
	for _, name := range names {
		content, _ := assets.ReadFile("page/" + name) // Embedded, and drawn by the tests.
		text.Write(content)
	}
	return text.String()
}

var templates = sync.OnceValue(func() *template.Template {
	script := asset(scripts...)
	hash := sha256.Sum256([]byte(script))
	return template.Must(template.New("").Funcs(template.FuncMap{
		"style":      func() template.CSS { return template.CSS(asset("style.css")) },
		"script":     func() template.JS { return template.JS(script) },
		"scriptHash": func() string { return base64.StdEncoding.EncodeToString(hash[:]) },
		"format":     metric.Format,
		"count":      count,
		"short":      shortValue,
		"link":       link,
	}).ParseFS(assets, "page/*.html"))
})

// link is the relative address of a file in the folder, whatever its name holds.
func link(name string) string { return (&url.URL{Path: "./" + name}).EscapedPath() }

func render[View any](name string, view View) ([]byte, error) {
	var page bytes.Buffer
	err := templates().ExecuteTemplate(&page, name, view)
	return page.Bytes(), err
}
