package sandbox

import (
	"context"
	"encoding/json"
	"io"
	"os"

	"airbed/testbed/internal/subprocess"
)

// hostLine joins the controller to the process that has stayed on the host.
var hostLine *os.File

// OnHost runs a command outside the sandbox, with the host's network and as the user who began the
// run. It serves once in a run.
func OnHost(ctx context.Context, c subprocess.Command) (o subprocess.Outcome) {
	if !Inside() {
		return subprocess.Run(ctx, c)
	}
	defer hostLine.Close()
	defer context.AfterFunc(ctx, func() { hostLine.Close() })()
	err := json.NewEncoder(hostLine).Encode(c)
	if err == nil {
		err = json.NewDecoder(hostLine).Decode(&o)
	}
	if err != nil {
		o.Failure = "reaching the host: " + err.Error()
	}
	return o
}

// serveHostLine is the other end. It ends the command if the controller hangs up.
func serveHostLine(line io.ReadWriter) {
	var c subprocess.Command
	if json.NewDecoder(line).Decode(&c) != nil {
		return
	}
	ctx, hungUp := context.WithCancel(context.Background())
	go func() {
		defer hungUp()
		_, _ = io.Copy(io.Discard, line) // any end is the same
	}()
	_ = json.NewEncoder(line).Encode(subprocess.Run(ctx, c)) // the controller may have gone
}
