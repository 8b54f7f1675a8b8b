package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"airbed/internal/suggest"
	"airbed/internal/textfile"
	"airbed/scenarios"
)

const maxFileSize = 4 << 20

// Shipped lists the names of the shipped scenarios.
func Shipped() []string {
	files, _ := fs.Glob(scenarios.Files, "*.yaml") // The pattern is valid.
	for i := range files {
		files[i] = strings.TrimSuffix(files[i], ".yaml")
	}
	return files
}

// Load reads a file or a shipped scenario, and applies PATH=VALUE assignments in order. Its error
// is an [*Error].
func Load(name string, sets ...string) (*Scenario, error) {
	if info, err := os.Stat(name); errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir() {
		if text, err := scenarios.Files.ReadFile(name + ".yaml"); err == nil {
			return Parse(name, text, sets...)
		}
		return nil, &Error{Place: name, Err: fmt.Errorf(
			"no such scenario file, and no shipped scenario of that name (the nearest is %q; airbed list names them all)",
			suggest.Nearest(name, Shipped()))}
	}
	text, err := textfile.ReadFile(name, maxFileSize)
	if err != nil {
		return nil, &Error{Err: err}
	}
	return Parse(name, text, sets...)
}

// Parse reads a scenario from UTF-8 text. name is for errors, and paths are relative to its folder.
func Parse(name string, text []byte, sets ...string) (*Scenario, error) {
	dir, err := filepath.Abs(filepath.Dir(name))
	if err != nil {
		return nil, &Error{Place: name, Err: err}
	}
	src := &source{name: name, dir: dir, text: text, sets: sets, places: map[string]string{}}
	root, err := parseFile(name, string(text))
	if err != nil {
		return nil, err
	}
	if root.shape != mapping {
		return nil, root.mismatch("a scenario, with at least the key nodes")
	}
	root.place = name
	for _, assignment := range sets {
		if err := root.set(assignment); err != nil {
			return nil, err
		}
	}
	root.locate("", src.places)
	// A newer file's version explains its unknown keys, so it goes first.
	if v := root.get("version"); v != nil && v.shape != null && v.text != "1" {
		return nil, v.errorf("this airbed reads version 1, not %s", v.flow())
	}
	s, err := decodeAs[Scenario](root)
	if err != nil {
		return nil, err
	}
	if expect := root.get("expect"); expect != nil {
		src.expected = expect.items
	}
	s.source = src
	if err := cmp.Or(s.settlePrograms(), s.settleNetworks()); err != nil {
		return nil, err
	}
	s.fillDefaults()
	if err := s.validate(); err != nil {
		return nil, err
	}
	if s.Directory != "" || s.needsDirectory() {
		s.Directory = s.File(".")
	}
	return &s, nil
}

// With reads the scenario's text again, with further assignments. It does not touch the file.
func (s *Scenario) With(sets ...string) (*Scenario, error) {
	return Parse(s.source.name, s.source.text, append(s.source.sets[:len(s.source.sets):len(s.source.sets)], sets...)...)
}

// Name is the scenario's file name without folder and ending.
func (s *Scenario) Name() string {
	base := filepath.Base(s.source.name)
	return strings.TrimSuffix(base, filepath.Ext(base))
}

// Source returns what [Parse] needs to read the same scenario again, from any working folder.
func (s *Scenario) Source() (file string, text []byte, sets []string) {
	return filepath.Join(s.source.dir, filepath.Base(s.source.name)), s.source.text, s.source.sets
}
