//go:build release

package compat

import (
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"
)

// A flag starts its line of the help, or follows another after a comma.
var (
	flagLine    = regexp.MustCompile(`(?m)^ +(-\S+(?: [^ -]\S*)?(?:, -\S+)*)`)
	flagName    = regexp.MustCompile(`(?:^| )(--?[\w-]+)`)
	nodeCommand = regexp.MustCompile(`(?m)^ +airbed-node [a-z]+`)
)

func flags(help string) facts {
	var names facts
	for _, line := range flagLine.FindAllStringSubmatch(help, -1) {
		for _, name := range flagName.FindAllStringSubmatch(line[1], -1) {
			names = append(names, name[1])
		}
	}
	return names
}

func commands(help string) facts {
	_, list, _ := strings.Cut(help, "COMMANDS:")
	list, _, _ = strings.Cut(list, "OPTIONS:")
	return firstWords(list)
}

func TestCommandsAndFlags(t *testing.T) {
	eachRelease(t, func(t *testing.T, release tree) {
		old, now := release.airbed(t, "--help"), current.airbed(t, "--help")
		commands(old).keptIn(t, commands(now), "commands")
		flags(old).keptIn(t, flags(now), "flags of airbed")
		for _, command := range commands(old) {
			if command != "help" {
				flags(release.airbed(t, command, "--help")).keptIn(t, flags(current.airbed(t, command, "--help")), "flags of "+command)
			}
		}

		node := func(tr tree) facts {
			help := start(t, tr.command(t, "airbed-node", "--help")).expect(exitPassed)
			return append(flags(help), nodeCommand.FindAllString(help, -1)...)
		}
		node(release).keptIn(t, node(current), "commands and flags of airbed-node")
	})
}

func TestListedNames(t *testing.T) {
	eachRelease(t, func(t *testing.T, release tree) {
		for _, kind := range []string{"scenarios", "models", "metrics"} {
			firstWords(release.airbed(t, "list", kind)).keptIn(t, firstWords(current.airbed(t, "list", kind)), kind)
		}
		schemeFacts(t, release).keptIn(t, schemeFacts(t, current), "schemes")
	})
}

func schemeFacts(t *testing.T, tr tree) facts {
	var schemes []struct {
		Name    string
		Options []struct {
			Name, Kind, Default string
			Choices             []string
			Derived             bool
		}
	}
	must(t, json.Unmarshal([]byte(start(t, tr.command(t, "airbed-node", "schemes")).expect(exitPassed)), &schemes))
	var all facts
	for _, scheme := range schemes {
		all = append(all, scheme.Name)
		for _, option := range scheme.Options {
			name := scheme.Name + "." + option.Name
			all = append(all, name+" is of the kind "+option.Kind)
			for _, choice := range option.Choices {
				all = append(all, name+" may be "+choice)
			}
			// A derived default is only words.
			if !option.Derived {
				all = append(all, name+" is by default "+option.Default)
			}
		}
	}
	return all
}

func TestExitCodes(t *testing.T) {
	eachRelease(t, func(t *testing.T, release tree) {
		for _, tr := range []tree{release, current} {
			run := func(code int, args ...string) string {
				t.Helper()
				out := newFolder(t)
				out.fill(t, tr, append([]string{"run", release.file("testbed/testdata/static.yaml"), "--engine", "sim"}, args...)...).expect(code)
				return string(out)
			}
			good := run(exitPassed)
			bad := run(exitFailed, "--set", "workload.timeout=10ms")
			run(exitUsage, "--set", "radio.rnage=1")
			run(exitUsage, "--no-such-flag")
			start(t, tr.command(t, "airbed", "compare", good, good)).expect(exitPassed)
			start(t, tr.command(t, "airbed", "compare", good, bad)).expect(exitFailed)
			start(t, tr.command(t, "airbed", "compare", good, t.TempDir())).expect(exitUsage)
			start(t, tr.command(t, "airbed-node", "--no-such-flag")).expect(exitUsage)
			start(t, tr.command(t, "airbed-node", "status", "--control", t.TempDir()+"/absent")).expect(exitFailed)

			out := newFolder(t)
			endless := out.fill(t, tr, "run", "testdata/peers.yaml", "--engine", "air", "--set", "duration=10m")
			endless.await("the first lookup", func() bool { return out.hasRows("lookups.csv", 1) })
			must(t, endless.cmd.Process.Signal(os.Interrupt))
			endless.expect(exitInterrupted)
		}
	})
}
