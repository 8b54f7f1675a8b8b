// Package command is the command line of a node binary.
//
// It uses the standard flag package, not the controller's library: a node is started a thousand
// times over, and on routers.
package command

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"airbed/internal/suggest"
	"airbed/internal/version"
	"airbed/node/control"
	"airbed/schemes"
)

const usage = `A node of a peer-to-peer store for wireless multi-hop networks. Peers are not authenticated.

Usage:
  PROGRAM --interface NAME [flags]   run a node until SIGTERM or Ctrl-C
  PROGRAM put KEY VALUE              store a value
  PROGRAM get KEY                    print it
  PROGRAM delete KEY                 remove it
  PROGRAM status                     print the node's state as JSON
  PROGRAM schemes                    print the schemes and their options as JSON
  PROGRAM resolve                    fill in and check the options on standard input, for the testbed

Flags of a node:
  --interface NAME      the interface to run on; it needs an IPv4 address
  --scheme NAME         the same on all nodes (default SCHEME)
  --option NAME=VALUE   an option of the scheme, such as replicas=3; may be repeated
  --position X,Y        where the node is, in metres, for schemes that route by position
  --leaf                relay nothing, and attach to a peer
  --seed N              the same on all nodes; salts hashed IDs
  --data DIR            keep unfinished downloads there, to resume them after a restart
  --config FILE         these settings as JSON; flags override it

Flags of put, get, delete and status:
  --timeout TIME        when to give up (default 5s)

Flags of both:
  --control SOCKET      the node's control socket (default DEFAULT)
  --version, --help

Exit status: 0 done, 1 not found or failed, 2 bad usage.
`

// A usageError is the user's, and ends in exit status 2.
type usageError struct{ error }

func misuse(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// A Program is a node binary.
type Program struct {
	Name           string
	Definitions    []schemes.Definition
	Stdin          io.Reader
	Stdout, Stderr io.Writer
}

// flags are what the command line sets.
type flags struct {
	device, socket, config string
	scheme, position       string
	timeout, seed, data    string
	options                map[string]string
	leaf, version          bool
}

// Run carries out a command line, and returns the exit status. A node leaves when ctx ends.
func (p Program) Run(ctx context.Context, args []string) int {
	err := p.run(ctx, args)
	if err == nil {
		return 0
	}
	fmt.Fprintf(p.Stderr, "%s: %v\n", p.Name, err)
	if _, ok := errors.AsType[usageError](err); ok {
		return 2
	}
	return 1
}

func (p Program) run(ctx context.Context, args []string) error {
	if len(p.Definitions) == 0 {
		return errors.New("this binary has no schemes: pass them to node.Main")
	}
	f, given, words, err := parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp), len(words) > 0 && words[0] == "help":
		_, err = strings.NewReplacer("PROGRAM", p.Name, "SCHEME", p.Definitions[0].Name, "DEFAULT", defaultSocket()).WriteString(p.Stdout, usage)
		return err
	case err != nil:
		return misuse("%w; see --help", err)
	case f.version:
		_, err = fmt.Fprintln(p.Stdout, p.Name, version.String())
		return err
	case len(words) == 0 && slices.Contains(given, "timeout"):
		return misuse("--timeout is for put, get, delete and status")
	case len(words) == 0:
		return p.serve(ctx, f)
	}
	operands := map[string][]string{"put": {"KEY", "VALUE"}, "get": {"KEY"}, "delete": {"KEY"}, "status": {}, "schemes": {}, "resolve": {}}
	wanted, known := operands[words[0]]
	if !known {
		return misuse("unknown command %q; %s", words[0], suggest.Hint(words[0], []string{"put", "get", "delete", "status", "schemes", "resolve"}))
	}
	if len(words)-1 != len(wanted) {
		return misuse("usage: %s %s", p.Name, strings.Join(append(words[:1], wanted...), " "))
	}
	if i := slices.IndexFunc(given, func(name string) bool { return name != "control" && name != "timeout" }); i >= 0 {
		return misuse("--%s is for running a node, not for %s", given[i], words[0])
	}
	switch words[0] {
	case "schemes":
		return p.describe()
	case "resolve":
		return p.resolve()
	}
	words = append(words, "", "")
	return p.ask(ctx, f, control.Request{ID: 1, Op: control.Op(words[0]), Key: words[1], Value: words[2]})
}

// parse takes flags before, between and after the words, up to a "--". given names those it found.
func parse(args []string) (f flags, given, words []string, err error) {
	set := flag.NewFlagSet("", flag.ContinueOnError)
	set.SetOutput(io.Discard)
	set.StringVar(&f.device, "interface", "", "")
	set.StringVar(&f.socket, "control", defaultSocket(), "")
	set.StringVar(&f.config, "config", "", "")
	set.StringVar(&f.data, "data", "", "")
	set.StringVar(&f.scheme, "scheme", "", "")
	set.StringVar(&f.position, "position", "", "")
	set.StringVar(&f.timeout, "timeout", "5s", "")
	set.StringVar(&f.seed, "seed", "", "")
	set.BoolVar(&f.leaf, "leaf", false, "")
	set.BoolVar(&f.version, "version", false, "")
	f.options = map[string]string{}
	set.Func("option", "", func(text string) error {
		name, value, ok := strings.Cut(text, "=")
		if !ok {
			return errors.New("write NAME=VALUE")
		}
		f.options[name] = value
		return nil
	})
	var literal []string
	if i := slices.Index(args, "--"); i >= 0 {
		args, literal = args[:i], args[i+1:]
	}
	for err = set.Parse(args); err == nil && set.NArg() > 0; err = set.Parse(set.Args()[1:]) {
		words = append(words, set.Arg(0))
	}
	set.Visit(func(f *flag.Flag) { given = append(given, f.Name) })
	return f, given, append(words, literal...), err
}

// defaultSocket is in a folder that only this user can write to.
func defaultSocket() string {
	if os.Geteuid() == 0 {
		return "/var/run/airbed-node.sock"
	}
	if dir := os.Getenv("XDG_RUNTIME_DIR"); dir != "" {
		return filepath.Join(dir, "airbed-node.sock")
	}
	return filepath.Join(os.Getenv("HOME"), ".airbed-node.sock")
}
