package testbed

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"

	"airbed/testbed/internal/steer"
)

// A Session is a run that is under way, for a test that acts, waits and asserts:
//
//	s, err := testbed.Start(ctx, "quickstart", testbed.Options{})
//	err = s.Event("{kill: mesh-3}")
//	status, err := s.Advance(5 * time.Second)
//	result, err := s.Wait()
//
// Virtual time stands still between the calls, unless [Options.Speed] is set, so such a test gives the same
// every time. Real time goes on.
type Session struct {
	ctx context.Context
	dir string
	// ended is closed once result and err are set.
	ended  chan struct{}
	result *Result
	err    error
}

// A Status is the truth about a run at one time.
type Status struct {
	// Time is from time 0.
	Time  time.Duration
	Nodes []NodeStatus
	// Links are the pairs of nodes that are neighbours.
	Links [][2]string
	// Metrics are those that are kept up during a run, such as lookups, success_rate and delivery_rate.
	Metrics map[string]float64
}

// A NodeStatus has X and Y in metres, if it is Placed.
type NodeStatus struct {
	Name            string
	X, Y            float64
	Placed, Running bool
}

// ErrEnded is the error of a call that the run's end came before. [Session.Wait] then has the result.
var ErrEnded = steer.ErrEnded

// Start is [Run], but returns at time 0. The run ends with [Session.Wait], or with ctx.
func Start(ctx context.Context, name string, o Options) (*Session, error) {
	scratch, err := os.MkdirTemp("", "airbed-")
	if err != nil {
		return nil, err
	}
	s, kept := &Session{ctx: ctx, dir: o.Out, ended: make(chan struct{})}, o.Out
	if kept == "" {
		s.dir = filepath.Join(scratch, "results")
	}
	go func() {
		defer close(s.ended)
		defer os.RemoveAll(scratch)
		o.Out = s.dir
		if s.result, s.err = launch(ctx, name, o, true); s.result != nil {
			s.result.Dir = kept
		}
	}()
	for {
		_, err := steer.Call(ctx, s.dir, steer.Request{Until: new(time.Duration(0))})
		if err == nil {
			return s, nil
		}
		select {
		case <-s.ended:
			if s.err == nil {
				s.err = errors.New("the run ended before time 0: " + s.result.Failures[0])
			}
			return nil, s.err
		case <-time.After(5 * time.Millisecond):
		}
	}
}

// Event sends any event of a scenario, without its time, and returns once it has taken effect. A bad
// one is an error that leaves the run as it was.
func (s *Session) Event(event string) error {
	_, err := s.ask(steer.Request{Event: &event, Brief: true})
	return err
}

// Status returns the truth now.
func (s *Session) Status() (*Status, error) { return s.ask(steer.Request{}) }

// Advance lets so much of the run's time pass, and returns the truth then. Past the scenario's duration it gives [ErrEnded].
func (s *Session) Advance(d time.Duration) (*Status, error) {
	now, err := s.Status()
	if err != nil {
		return nil, err
	}
	return s.ask(steer.Request{Until: new(now.Time + d)})
}

// Wait lets the run go on to its end, and returns what [Run] would.
func (s *Session) Wait() (*Result, error) {
	const never = 100 * 365 * 24 * time.Hour
	_, _ = s.ask(steer.Request{Until: new(never)}) // It ends with the run.
	<-s.ended
	return s.result, s.err
}

func (s *Session) ask(r steer.Request) (*Status, error) {
	reply, err := steer.Call(s.ctx, s.dir, r)
	if errors.Is(err, steer.ErrIdle) {
		return nil, ErrEnded
	} else if err != nil {
		return nil, err
	}
	told := reply.Status
	status := &Status{Time: time.Duration(told.Time*1e9 + 0.5), Links: told.Links, Metrics: told.Metrics}
	for _, n := range told.Nodes {
		node := NodeStatus{Name: n.Name, Placed: n.X != nil, Running: n.Running}
		if node.Placed {
			node.X, node.Y = *n.X, *n.Y
		}
		status.Nodes = append(status.Nodes, node)
	}
	return status, nil
}
