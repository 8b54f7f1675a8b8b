package cli

import (
	"context"
	"fmt"
	"os"
	"time"
)

// patience is how long a step that does not look for signals may go on after one.
const patience = 3 * time.Second

// obeySignals ends the process soon after a signal, until stop is called. It is for work that can be
// given up at any point, as after kill -9, and some of whose steps are long with a large input.
func obeySignals(ctx context.Context) (stop func()) {
	stopped, stop := context.WithCancel(context.Background())
	context.AfterFunc(ctx, func() {
		select {
		case <-stopped.Done():
		case <-time.After(patience):
			fmt.Fprintln(os.Stderr, "airbed: interrupted amid a long step; what was stored before it is kept")
			os.Exit(exitInterrupted)
		}
	})
	return stop
}

// outOfMemory ends the process likewise.
func outOfMemory(cause, advice string) {
	fmt.Fprintf(os.Stderr, "airbed: %s; %s. What was stored until now is kept\n", cause, advice)
	os.Exit(exitHost)
}
