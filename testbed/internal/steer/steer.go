// Package steer carries requests from outside to a run that is under way: from airbed event and airbed
// status, the live page and the Go API. A [Desk] hands them to the run's one goroutine, one at a time.
package steer

import (
	"context"
	"errors"
	"sync"
	"time"
)

// MaxEvent is the longest text of an event.
const MaxEvent = 1 << 20

// A Request asks for the status, after an Event if it has one, and not before the time Until if it has that.
type Request struct {
	// Event is one of a scenario's, without its time.
	Event *string        `json:"event,omitempty"`
	Until *time.Duration `json:"until,omitempty"`
	// Brief asks for no more of the status than its time and phase.
	Brief bool `json:"brief,omitempty"`
}

// A Reply has an Error, or else the Status.
type Reply struct {
	Error    string   `json:"error,omitempty"`
	Ended    bool     `json:"ended,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	Status   *Status  `json:"status,omitempty"`
}

// A Status is the truth at one Time, in seconds from time 0.
type Status struct {
	Time float64 `json:"time"`
	// Phase is starting, running or over.
	Phase string `json:"phase"`
	Nodes []Node `json:"nodes"`
	// Links are the pairs that are neighbours on any network.
	Links   [][2]string        `json:"links"`
	Metrics map[string]float64 `json:"metrics"`
}

// The phases: before time 0, until the verdict, and while the run is held after it.
const (
	Starting = "starting"
	Running  = "running"
	Over     = "over"
)

// A Node has no X and Y if it has no position.
type Node struct {
	Name    string   `json:"name"`
	X       *float64 `json:"x"`
	Y       *float64 `json:"y"`
	Running bool     `json:"running"`
}

// ErrEnded is the error of a request that the run's end came before.
var ErrEnded = errors.New("the run has ended")

// Err is nil unless the request was refused or not served.
func (r Reply) Err() error {
	switch {
	case r.Ended:
		return ErrEnded
	case r.Error != "":
		return errors.New(r.Error)
	}
	return nil
}

// An Order is a request that the run has to answer, once.
type Order struct {
	Request
	asker   context.Context
	replies chan Reply
}

// Answer never waits.
func (o *Order) Answer(r Reply) { o.replies <- r }

// Abandoned reports whether whoever asked has given up.
func (o *Order) Abandoned() bool { return o.asker.Err() != nil }

// A Desk is safe for concurrent use.
type Desk struct {
	closed context.Context
	// Close makes every request that is open, or still to come, fail with [ErrEnded].
	Close context.CancelFunc

	mu      sync.Mutex
	waiting []*Order
	// bell ends when an order comes.
	bell context.Context
	ring context.CancelFunc
}

// NewDesk returns one at which requests wait until a run takes them.
func NewDesk() *Desk {
	d := new(Desk)
	d.closed, d.Close = context.WithCancel(context.Background())
	return d
}

// Ask waits for the run's reply.
func (d *Desk) Ask(ctx context.Context, r Request) Reply {
	o := &Order{r, ctx, make(chan Reply, 1)}
	d.mu.Lock()
	if d.waiting = append(d.waiting, o); d.ring != nil {
		d.ring()
	}
	d.mu.Unlock()
	select {
	case reply := <-o.replies:
		return reply
	case <-ctx.Done():
		return Reply{Error: ctx.Err().Error()}
	case <-d.closed.Done():
	}
	select {
	case reply := <-o.replies:
		return reply
	default:
		return Reply{Ended: true}
	}
}

// Take returns the orders that have come, and a context that ends with the run's or when the next comes.
func (d *Desk) Take(run context.Context) ([]*Order, context.Context) {
	d.mu.Lock()
	defer d.mu.Unlock()
	orders := d.waiting
	if d.waiting = nil; d.bell == nil || orders != nil {
		d.bell, d.ring = context.WithCancel(run)
	}
	return orders, d.bell
}
