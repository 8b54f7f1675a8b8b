package node

import (
	"context"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"syscall"

	"airbed/node/internal/command"
	"airbed/schemes"
)

// Main is the whole of a node binary that offers the given schemes, the first by default. It reads
// the command line, and exits. The shipped schemes are those of package airbed/schemes/builtin.
func Main(definitions ...schemes.Definition) {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1) // a node does one thing at a time
	}
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, os.Interrupt)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	program := command.Program{Name: filepath.Base(os.Args[0]), Definitions: definitions, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}
	os.Exit(program.Run(ctx, os.Args[1:]))
}
