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
)

const nodeProgram = "airbed-node"

func (p *Plan) checkEmulation() error {
	s := p.Scenario
	if unfit := netem.Check(p.World.Networks); unfit != nil && p.options.Engine == emulator.Netem {
		return s.Errorf(unfit.Key, "%w", unfit)
	}
	for _, g := range s.Nodes {
		if err := p.checkProgram("nodes."+g.Name+".command", g.Command); err != nil {
			return err
		}
	}
	for i, e := range s.Events {
		if e.Exec == nil {
			continue
		}
		if err := p.checkProgram(fmt.Sprintf("events.%d.exec.command", i), e.Exec.Command); err != nil {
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

func (p *Plan) checkProgram(path string, command []string) error {
	// A program behind a placeholder may be one that the run itself makes.
	if len(command) == 0 || strings.Contains(command[0], "{") {
		return nil
	}
	if _, err := emulator.FindProgram(command[0]); err != nil {
		return p.Scenario.Errorf(path, "%w", err)
	}
	return nil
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
