package run

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator"
	"airbed/testbed/internal/engine/emulator/netem"
	"airbed/testbed/internal/scenario"
)

const nodeProgram = "airbed-node"

func (p *Plan) checkEmulation() error {
	s := p.Scenario
	if unfit := netem.Check(p.World.Networks); unfit != nil && p.options.Engine == emulator.Netem {
		return s.Errorf(unfit.Key, "%w", unfit)
	}
	for i := range s.Nodes {
		g := &s.Nodes[i]
		for _, c := range g.Commands() {
			if err := p.checkProgram(c, g.Package); err != nil {
				return err
			}
		}
	}
	for _, c := range s.Execs() {
		if err := p.checkProgram(c, ""); err != nil {
			return err
		}
	}
	if s.Controlled() {
		var err error
		if p.NodeBinary, err = p.options.FindNode(); err != nil {
			return err
		}
	}
	limits := p.options.Limits
	if limits == nil {
		limits = emulator.Limits()
	}
	return emulator.Check(p.spec(""), limits)
}

// checkProgram names the package, if the scenario does, of a program that is missing.
func (p *Plan) checkProgram(c scenario.Placed, from string) error {
	// A program behind any other placeholder may be one that the run itself makes.
	name := strings.ReplaceAll(c.Command[0], "{scenario.dir}", p.Scenario.File("."))
	if strings.Contains(name, "{") {
		return nil
	}
	_, err := emulator.FindProgram(name)
	switch {
	case err == nil:
		return nil
	case from != "":
		return p.Scenario.Errorf(c.Path, "%w (on Debian: apt-get install %s)", err, from)
	}
	return p.Scenario.Errorf(c.Path, "%w", err)
}

// FindNode returns the absolute path of the program that the nodes run.
func (o Options) FindNode() (string, error) {
	if o.NodeBinary != "" || len(o.Linked) == 0 {
		return FindNodeBinary(o.NodeBinary)
	}
	self, err := os.Executable()
	if err != nil {
		return "", &engine.HostError{Err: err, Advice: "name this program with --node-binary"}
	}
	return self, nil
}

// FindNodeBinary returns the given file or else airbed-node, from beside this program or on PATH.
func FindNodeBinary(given string) (string, error) {
	if given != "" {
		path, err := filepath.Abs(given)
		if err == nil {
			_, err = exec.LookPath(path)
		}
		if err != nil {
			return "", fmt.Errorf("--node-binary %s: %w", given, cause(err))
		}
		return path, nil
	}
	self, _ := os.Executable() // Without it, PATH remains.
	for _, candidate := range []string{filepath.Join(filepath.Dir(self), nodeProgram), nodeProgram} {
		if path, err := exec.LookPath(candidate); err == nil {
			return filepath.Abs(path)
		}
	}
	return "", &engine.HostError{
		Err:    errors.New(nodeProgram + " is neither beside airbed nor on PATH"),
		Advice: "build both with make, or name one with --node-binary",
	}
}

// cause strips the wrappers that repeat a file's name.
func cause(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err
}

// HashFile returns a file's SHA-256 in hexadecimal.
func HashFile(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, f); err != nil {
		return "", err
	}
	return hex.EncodeToString(sum.Sum(nil)), nil
}

// HashSelf returns this program's SHA-256.
var HashSelf = sync.OnceValues(func() (string, error) { return HashFile("/proc/self/exe") })

// hashes names the binaries of a run. One that can be run but not read is left out.
func (p *Plan) hashes() map[string]string {
	all := map[string]string{}
	if sum, err := HashSelf(); err == nil {
		all["airbed"] = sum
	}
	if sum, err := HashFile(p.NodeBinary); err == nil {
		all[nodeProgram] = sum
	}
	return all
}
