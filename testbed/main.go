package testbed

import (
	"fmt"
	"os"
	"slices"

	"airbed/node"
	"airbed/schemes"
	"airbed/testbed/internal/cli"
	"airbed/testbed/internal/run"
)

// nodeOpenings are the first arguments with which a controller starts a node binary. The airbed
// command takes none of them.
var nodeOpenings = []string{"--interface", "schemes", "resolve"}

// Main is the whole airbed command, with further schemes built in. One that has the name of a
// shipped scheme replaces it. Main reads the command line, and exits.
//
//	func main() { testbed.Main(definition) }
//
// Given any scheme, the program is also a node binary, and starts itself in place of airbed-node. So
// main runs again in every node and every run of a sweep, and must pass the same definitions each time.
// On sim, nodes may run on several cores at once, so the instances of a scheme must share no state.
func Main(definitions ...schemes.Definition) {
	err := checkDefinitions(definitions)
	if err != nil {
		fmt.Fprintln(os.Stderr, "airbed: testbed.Main:", err)
		os.Exit(exitUsage)
	}
	if len(definitions) > 0 && len(os.Args) > 1 && slices.Contains(nodeOpenings, os.Args[1]) {
		node.Main(run.Options{Linked: definitions}.Offered()...)
	}
	os.Exit(cli.Main(os.Args, definitions))
}

func checkDefinitions(definitions []schemes.Definition) error {
	seen := map[string]bool{}
	for i, d := range definitions {
		switch {
		case d.Name == "":
			return fmt.Errorf("definition %d has no Name", i+1)
		case d.New == nil:
			return fmt.Errorf("the scheme %s has no New", d.Name)
		case seen[d.Name]:
			return fmt.Errorf("two schemes are named %s", d.Name)
		}
		seen[d.Name] = true
	}
	return nil
}
