package sweep

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/sweeps"
	"airbed/testbed/internal/run"
	"airbed/testbed/internal/scenario"
)

// interpreter matches the programs whose first argument, options apart, is their script.
var interpreter = regexp.MustCompile(`^((ba|da|z|k)?sh|(python|pypy|perl|ruby|lua|tclsh)[0-9.]*|node|Rscript|[gm]?awk|julia)$`)

// inputs is the set of the files and folders that decide a scenario's runs.
func inputs(s *scenario.Scenario) map[string]bool {
	paths := map[string]bool{}
	commands := s.Execs()
	for _, g := range s.Nodes {
		if g.LinkFile() != "" {
			paths[s.File(g.LinkFile())] = true
		}
		if g.Mobility != nil && g.Mobility.Trace != "" {
			paths[s.File(g.Mobility.Trace)] = true
		}
		for _, t := range g.Files {
			paths[t.Path] = true
		}
		commands = append(commands, g.Commands()...)
	}
	for _, c := range commands {
		addPrograms(paths, s, c.Command, false)
	}
	if s.Measure != nil && s.Measure.Command != nil {
		addPrograms(paths, s, s.Measure.Command, true)
	}
	for _, o := range s.Obstacles {
		paths[o.File] = true
	}
	for _, name := range s.Inputs {
		paths[name] = true
	}
	delete(paths, "")
	return paths
}

// addPrograms adds a command's program, and its script. Only on the host is a relative path the scenario's.
func addPrograms(paths map[string]bool, s *scenario.Scenario, command []string, onHost bool) {
	fill := strings.NewReplacer("{scenario.dir}", s.File(".")).Replace
	program, err := emulator.FindProgram(fill(command[0]))
	if err != nil {
		return
	}
	paths[program] = true
	i := slices.IndexFunc(command[1:], func(argument string) bool { return !strings.HasPrefix(argument, "-") })
	if i < 0 || !interpreter.MatchString(filepath.Base(program)) {
		return
	}
	script := fill(command[1+i])
	if onHost {
		script = s.File(script)
	}
	if info, err := os.Stat(script); err == nil && info.Mode().IsRegular() && filepath.IsAbs(script) {
		paths[script] = true
	}
}

// hashInput hashes a file, or the names and contents of those in a folder. It passes over what running
// leaves there: results, Python's caches and hidden files.
func hashInput(path string) (string, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return run.HashFile(path)
	}
	var listing strings.Builder
	err := fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		full := filepath.Join(path, name)
		_, noRun := os.Stat(filepath.Join(full, results.SummaryFile))
		passed := strings.HasPrefix(entry.Name(), ".") || entry.Name() == "__pycache__" || noRun == nil || sweeps.Is(full)
		if passed && entry.IsDir() {
			return fs.SkipDir
		}
		if info, err := os.Stat(full); passed || err != nil || !info.Mode().IsRegular() {
			return nil
		}
		hash, err := run.HashFile(full)
		listing.WriteString(name + "\x00" + hash)
		return err
	})
	return digest(listing.String()), err
}
