package run

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/emulator"
)

const nodeProgram = "airbed-node"

func (p *Plan) checkEmulation() error {
	s := p.Scenario
	if p.options.Engine == "netem" && s.Radio.Contention {
		return s.Errorf("radio.contention", "%w", emulator.ErrContention)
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
		if p.NodeBinary, err = FindNodeBinary(p.options.NodeBinary); err != nil {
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

// resolveForeignScheme asks a custom node binary about a scheme or an option that the built-in
// definitions refused. A binary that does not answer leaves that refusal standing.
func (p *Plan) resolveForeignScheme(refusal error) error {
	binary, err := FindNodeBinary(p.options.NodeBinary)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	ask := exec.CommandContext(ctx, binary, "schemes")
	ask.WaitDelay = time.Second
	var theirs []schemes.Definition
	if answer, err := ask.Output(); err != nil || json.Unmarshal(answer, &theirs) != nil {
		return refusal
	}
	s := p.Scenario
	d, err := schemes.Find(theirs, s.Scheme.Name)
	if err != nil {
		return s.Errorf("scheme.name", "%w", err)
	}
	// What is known of a built-in scheme, its functions included, holds in a custom binary too.
	known, names := p.Scheme.Options, map[string]bool{}
	for _, o := range known {
		names[o.Name] = true
	}
	d.Options = slices.Concat(known, slices.DeleteFunc(d.Options, func(o schemes.Option) bool { return names[o.Name] }))
	d.StretchBound = p.Scheme.StretchBound
	p.Scheme = d
	return s.ResolveScheme(d, len(p.World.Peers()), len(p.World.Leaves()))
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
