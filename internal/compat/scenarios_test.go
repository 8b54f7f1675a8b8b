//go:build release

package compat

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
	"github.com/rogpeppe/go-internal/txtar"

	"airbed/internal/testneed"
)

// A schema is the part of JSON Schema that names keys and values.
type schema struct {
	Properties           map[string]schema
	AdditionalProperties json.RawMessage
	Items                *schema
	AnyOf                []schema
	Type                 []string
	Enum                 []json.RawMessage
}

func (s schema) facts(t *testing.T, path string) facts {
	var all facts
	for _, kind := range s.Type {
		all = append(all, path+" may be of the type "+kind)
	}
	for _, value := range s.Enum {
		all = append(all, path+" may be "+string(value))
	}
	for key, property := range s.Properties {
		all = append(all, property.facts(t, path+"."+key)...)
	}
	for _, form := range s.AnyOf {
		all = append(all, form.facts(t, path)...)
	}
	if s.Items != nil {
		all = append(all, s.Items.facts(t, path+"[]")...)
	}
	// It is a schema, or else true or false.
	if strings.HasPrefix(string(s.AdditionalProperties), "{") {
		all = append(all, schemaFacts(t, s.AdditionalProperties, path+".*")...)
	}
	return all
}

func schemaFacts(t *testing.T, text []byte, path string) facts {
	var s schema
	must(t, json.Unmarshal(text, &s))
	return s.facts(t, path)
}

func TestScenarioKeys(t *testing.T) {
	eachRelease(t, func(t *testing.T, release tree) {
		keys := func(tr tree) facts { return schemaFacts(t, []byte(tr.airbed(t, "schema")), "$") }
		keys(release).keptIn(t, keys(current), "schema")
	})
}

// yamlFacts are the values by path, and the lengths of lists, so that only keys may be added.
func yamlFacts(node ast.Node, path string) facts {
	var all facts
	switch node := node.(type) {
	case *ast.MappingNode:
		for _, entry := range node.Values {
			all = append(all, yamlFacts(entry.Value, path+"."+entry.Key.GetToken().Value)...)
		}
	case *ast.SequenceNode:
		all = append(all, fmt.Sprintf("%s has %d items", path, len(node.Values)))
		for i, item := range node.Values {
			all = append(all, yamlFacts(item, fmt.Sprintf("%s[%d]", path, i))...)
		}
	case ast.ScalarNode:
		all = append(all, fmt.Sprint(path, " = ", node.GetValue()))
	default:
		all = append(all, path+" = "+node.String())
	}
	return all
}

// filledIn is what check prints. It must accept the scenario.
func filledIn(t *testing.T, tr tree, args ...string) facts {
	t.Helper()
	file, err := parser.ParseBytes([]byte(tr.airbed(t, append([]string{"check"}, args...)...)), 0)
	must(t, err)
	return yamlFacts(file.Docs[0].Body, "$")
}

// find lists the files with an extension, at any depth.
func find(t *testing.T, dir, extension string) []string {
	var names []string
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		if filepath.Ext(name) == extension {
			names = append(names, name)
		}
		return err
	}))
	return names
}

// needs gives the arguments for a scenario that sim cannot run: those of check and run, and of run alone.
func needs(t *testing.T, release tree, scenario string) (both, run []string) {
	air := []string{"--engine", "air"}
	switch scenario {
	case "scenarios/babel.yaml":
		testneed.Program(t, "babeld")
		testneed.Program(t, "ping")
		// As 0.1.0 has it, one lost frame can keep babeld from healing: see docs/own-program.md.
		return nil, append(air, "--set", "radio.loss=0")
	case "node/cmd/airbed-node/testdata/alone.yaml":
		testneed.Program(t, "python3")
		return nil, air
	case "node/cmd/airbed-node/testdata/tiny.yaml":
		testneed.Program(t, "python3")
		return []string{"--node-binary", release.file("node/cmd/airbed-node/testdata/tinynode.py")}, air
	case "docs/example-scheme/scenario.yaml":
		_, node := exampleScheme(t, release, release)
		return []string{"--node-binary", node}, air
	}
	return nil, nil
}

func TestScenarios(t *testing.T) {
	eachRelease(t, func(t *testing.T, release tree) {
		scenarios := find(t, release.source, ".yaml")
		if len(scenarios) == 0 {
			t.Fatal("the release has no scenarios")
		}
		for _, scenario := range scenarios {
			t.Run(scenario, func(t *testing.T) {
				args, engine := needs(t, release, scenario)
				if engine != nil {
					// Those in real time wait until sim has left the cores.
					t.Parallel()
				} else {
					engine = []string{"--engine", "sim"}
				}
				args = append(args, release.file(scenario))
				filledIn(t, release, args...).keptIn(t, filledIn(t, current, args...), "filled-in scenario")

				run := append(append([]string{"run"}, engine...), args...)
				old, now := newFolder(t), newFolder(t)
				oldRun, newRun := old.fill(t, release, run...), now.fill(t, current, run...)
				oldRun.expect(exitPassed)
				newRun.expect(exitPassed)
				old.facts(t).keptIn(t, now.facts(t), "results")
			})
		}
	})
}

// The release's script tests hold the rarer keys. Many of their scenarios are meant to fail, so these
// are only checked, and only those that the release accepts.
func TestScenariosOfScripts(t *testing.T) {
	eachRelease(t, func(t *testing.T, release tree) {
		var accepted int
		for _, script := range find(t, release.source, ".txtar") {
			archive, err := txtar.ParseFile(release.file(script))
			must(t, err)
			dir := t.TempDir()
			must(t, txtar.Write(archive, dir))
			for _, name := range find(t, dir, ".yaml") {
				scenario := filepath.Join(dir, name)
				if start(t, release.command(t, "airbed", "check", scenario)).wait() == exitPassed {
					accepted++
					filledIn(t, release, scenario).keptIn(t, filledIn(t, current, scenario), name+" of "+script)
				}
			}
		}
		if accepted == 0 {
			t.Error("the release accepts no scenario of its scripts")
		}
	})
}
