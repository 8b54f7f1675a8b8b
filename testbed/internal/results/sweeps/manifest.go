package sweeps

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"airbed/testbed/internal/scenario"
)

// Format is the version of the manifest. New fields do not change it.
const Format = 1

// The files of a sweep, beside the scenario.
const (
	ManifestFile = "sweep.json"
	RunsFile     = "runs.csv"
	SummaryFile  = "summary.csv"
	RunsDir      = "runs"
)

// SeedPath is the one swept path over which means are taken.
const SeedPath = "seed"

// MaxRuns is the size of the largest sweep.
const MaxRuns = 100_000

// A Manifest says what a sweep is to run, fully enough for another machine to run any part of it.
// The runs are each of Points with each of Seeds.
type Manifest struct {
	Format      int    `json:"format"`
	Name        string `json:"scenario"`
	Description string `json:"description,omitempty"`
	Source      Source `json:"source"`
	// Engine is as it was asked for, so it may be auto.
	Engine string `json:"engine"`
	// NodeBinary is the nodes' program, if any runs. OwnNode says that the user chose it.
	NodeBinary string `json:"node_binary,omitempty"`
	OwnNode    bool   `json:"own_node,omitempty"`
	// Binaries and Inputs hold the SHA-256 of airbed and the node by name, and of the traces,
	// topologies and programs that the scenario names by path.
	Binaries map[string]string `json:"binaries"`
	Inputs   map[string]string `json:"inputs"`

	// Columns are the swept paths in the order written, the seed among them if it is swept. Paths
	// are the same without the seed.
	Columns []string          `json:"columns"`
	Paths   []string          `json:"paths"`
	Points  []Point           `json:"combinations"`
	Seeds   []uint64          `json:"seeds"`
	Figures []scenario.Figure `json:"figures,omitempty"`
}

// Source is the scenario as it was when the sweep began.
type Source struct {
	// File is an absolute path, though for a shipped scenario there is no such file.
	File string   `json:"file"`
	Text string   `json:"text"`
	Sets []string `json:"sets,omitempty"`
}

// A Point is one combination of the swept values.
type Point struct {
	// Values are YAML on one line, one for each of the manifest's Paths.
	Values []string `json:"values"`
	// Sets turn the source into this combination's scenario.
	Sets []string `json:"sets"`
	// Digest is the SHA-256 of that scenario, and of the files that it names.
	Digest string `json:"digest"`
}

// Size is the number of runs. Run i is point i / len(Seeds) with seed i % len(Seeds).
func (m *Manifest) Size() int { return len(m.Points) * len(m.Seeds) }

var unsafeInName = regexp.MustCompile(`(\{name: |[^A-Za-z0-9.])+`)

// Folder is where run i is kept, relative to the sweep. The values are there for people. The digest
// keeps runs apart, and makes sure that no run of a different scenario is ever taken for this one.
func (m *Manifest) Folder(i int) string {
	const longest = 60
	p := m.Points[i/len(m.Seeds)]
	name := strings.Trim(unsafeInName.ReplaceAllString(strings.Join(p.Values, " "), "-"), "-.")
	if name = name[:min(len(name), longest)]; name != "" {
		name += "-"
	}
	return filepath.Join(RunsDir, fmt.Sprintf("%s%.10s-seed%d", name, p.Digest, m.Seeds[i%len(m.Seeds)]))
}

// Scenario returns that of a point, with further assignments.
func (m *Manifest) Scenario(p Point, sets ...string) (*scenario.Scenario, error) {
	all := append(append(append([]string{}, m.Source.Sets...), p.Sets...), sets...)
	return scenario.Parse(m.Source.File, []byte(m.Source.Text), all...)
}

// Is reports whether dir holds a sweep.
func Is(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, ManifestFile))
	return err == nil
}

// ReadManifest reads and checks one.
func ReadManifest(path string) (*Manifest, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	m, err := parseManifest(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

var digestForm = regexp.MustCompile(fmt.Sprintf("^[0-9a-f]{%d}$", 2*sha256.Size))

func parseManifest(text []byte) (*Manifest, error) {
	var m Manifest
	err := json.Unmarshal(text, &m)
	switch {
	case m.Format > Format:
		return nil, fmt.Errorf("format %d is newer than the format %d that this airbed reads; upgrade airbed", m.Format, Format)
	case err != nil:
		return nil, fmt.Errorf("damaged: %w", err)
	case m.Format < 1:
		return nil, errors.New("it names no format, so it is not the manifest of a sweep")
	case m.Size() == 0 || m.Size() > MaxRuns:
		return nil, fmt.Errorf("damaged: it lists %d runs", m.Size())
	}
	for i, p := range m.Points {
		if len(p.Values) != len(m.Paths) || !digestForm.MatchString(p.Digest) {
			return nil, fmt.Errorf("damaged: combination %d lacks a value or its digest", i)
		}
	}
	return &m, nil
}
