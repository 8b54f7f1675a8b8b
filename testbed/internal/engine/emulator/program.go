package emulator

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"airbed/testbed/internal/engine/sandbox"
)

// sbin is where network daemons live. It is seldom on the PATH of a user other than root.
var sbin = []string{"/usr/local/sbin", "/usr/sbin", "/sbin"}

// FindProgram returns the absolute path of a program: of name itself if it has a slash, and else of
// the first on PATH or in the sbin folders.
func FindProgram(name string) (string, error) { return findProgram(name, os.Getenv("PATH")) }

func findProgram(name, searchPath string) (string, error) {
	if strings.Contains(name, "/") {
		_, err := exec.LookPath(name)
		switch {
		case err == nil:
			return filepath.Abs(name)
		case errors.Is(err, fs.ErrNotExist):
			return "", fmt.Errorf("the program %q does not exist", name)
		}
		return "", fmt.Errorf("the program %q is not an executable file", name)
	}
	for _, dir := range append(filepath.SplitList(searchPath), sbin...) {
		if path := filepath.Join(dir, name); filepath.IsAbs(dir) {
			if _, err := exec.LookPath(path); err == nil {
				return path, nil
			}
		}
	}
	return "", fmt.Errorf("the program %q is not on PATH or in %s; install it, or give its path", name, strings.Join(sbin, ", "))
}

// program describes a command that runs in the node's folder.
func (n *node) program(command, env []string) (sandbox.Program, error) {
	if len(command) == 0 {
		return sandbox.Program{}, errors.New("the command is empty")
	}
	for _, entry := range n.Env {
		name, value, _ := strings.Cut(entry, "=")
		env = setVariable(env, name, value)
	}
	// A node is root in its own network, so its scripts expect root's PATH.
	search := filepath.SplitList(variable(env, "PATH"))
	for _, dir := range sbin {
		if !slices.Contains(search, dir) {
			search = append(search, dir)
		}
	}
	searchPath := strings.Join(search, ":")
	env = setVariable(env, "PATH", searchPath)
	env = setVariable(env, "PWD", n.Dir)
	env = setVariable(env, "AIRBED_NAME", n.Name)
	env = setVariable(env, "AIRBED_IP", n.Addr.String())

	name := command[0]
	if strings.Contains(name, "/") && !filepath.IsAbs(name) {
		name = filepath.Join(n.Dir, name)
	}
	path, err := findProgram(name, searchPath)
	return sandbox.Program{Path: path, Args: command, Env: env, Dir: n.Dir, Sysfs: true}, err
}

func variable(env []string, name string) string {
	for _, entry := range env {
		if value, ok := strings.CutPrefix(entry, name+"="); ok {
			return value
		}
	}
	return ""
}

func setVariable(env []string, name, value string) []string {
	others := slices.DeleteFunc(env, func(entry string) bool { return strings.HasPrefix(entry, name+"=") })
	return append(others, name+"="+value)
}
