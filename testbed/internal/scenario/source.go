package scenario

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// source remembers where each value was written.
type source struct {
	name string
	dir  string
	text []byte
	sets []string
	// places maps a path, such as nodes.mesh.count or events.2.at, to "file:line:column" or to the
	// --set that gave it.
	places map[string]string
	// expected are the keys under expect, those removed with null too.
	expected []*value
}

// An Error is a fault in the user's input, found before anything started.
type Error struct {
	Place, Path string
	Err         error
}

func (e *Error) Error() string {
	parts := []string{e.Place, e.Path, e.Err.Error()}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ": ")
}

func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an [*Error] placed at path, or at the nearest enclosing key that was written.
func (s *Scenario) Errorf(path, format string, args ...any) error {
	return s.source.errorf(path, format, args...)
}

func (s *source) errorf(path, format string, args ...any) error {
	return &Error{Place: s.place(path), Path: path, Err: fmt.Errorf(format, args...)}
}

func (s *source) place(path string) string {
	if s == nil {
		return "scenario"
	}
	for path != "" {
		if place, ok := s.places[path]; ok {
			return place
		}
		path = path[:max(0, strings.LastIndexByte(path, '.'))]
	}
	return s.name
}

// Given reports whether the user wrote the key at path.
func (s *Scenario) Given(path string) bool {
	return s.source != nil && s.source.places[path] != ""
}

// File returns the path of a file that the scenario names relative to itself.
func (s *Scenario) File(name string) string {
	switch {
	case s.source == nil || filepath.IsAbs(name):
		return name
	case filepath.IsAbs(s.Directory):
		return filepath.Join(s.Directory, name)
	}
	return filepath.Join(s.source.dir, s.Directory, name)
}
