package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"airbed/internal/testneed"
	"airbed/testbed/internal/engine/sandbox"
)

// bin holds airbed, airbed-node and testdata/extended.
var bin string

func TestMain(m *testing.M) {
	var err error
	if bin, err = os.MkdirTemp("", "airbed-test"); err == nil {
		err = testneed.Build(bin, "airbed/testbed/cmd/airbed", "airbed/node/cmd/airbed-node", "./testdata/extended")
	}
	code := 1
	if err == nil {
		code = m.Run()
	} else {
		fmt.Println(err)
	}
	os.RemoveAll(bin)
	os.Exit(code)
}

func needNamespaces(t *testing.T) {
	t.Helper()
	if err := sandbox.Probe(); err != nil {
		testneed.Unmet(t, "%v", err)
	}
}

func runScripts(t *testing.T, dir string) {
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", dir),
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", bin+string(os.PathListSeparator)+env.Getenv("PATH"))
			env.Setenv("EXTENDED", filepath.Join(bin, "extended"))
			return nil
		},
		// "exits CODE ARGS..." runs airbed and checks its exit code.
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": func(ts *testscript.TestScript, _ bool, args []string) {
			if got := strconv.Itoa(exitCode(ts.Exec("airbed", args[1:]...))); got != args[0] {
				ts.Fatalf("exit code %s, want %s", got, args[0])
			}
		}},
	})
}

func TestCommands(t *testing.T) { runScripts(t, "script") }

func TestCommandsInNamespaces(t *testing.T) {
	needNamespaces(t)
	runScripts(t, "namespaces")
}
