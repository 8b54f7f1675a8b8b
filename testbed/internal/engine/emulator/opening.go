package emulator

import (
	"errors"
	"sync"
	"syscall"
	"time"
)

// An opening orders the programs that start together, before the first Flush, Next or Exec.
//
// Commands find the radios of all commands on, since they may speak only once. Node binaries get
// theirs when all have started: they repeat themselves, and a thousand that converse would leave
// no processor for starting the rest. Those that follow wait on, for Admit.
type opening struct {
	medium Medium
	// begun is closed when programs may start.
	begun chan struct{}
	begin func()

	mu       sync.Mutex
	finished bool
	// waiting holds the nodes whose radios are still to come on, each with its job if that is paused.
	waiting map[*node]*job
}

func newOpening(medium Medium) *opening {
	o := &opening{medium: medium, begun: make(chan struct{}), waiting: map[*node]*job{}}
	o.begin = sync.OnceFunc(func() { close(o.begun) })
	return o
}

// setSilent is the medium's, but for a node binary during the opening.
func (o *opening) setSilent(n *node, silent bool) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	delete(o.waiting, n)
	if !o.finished && n.Controlled && !silent {
		o.waiting[n] = nil
		return nil
	}
	return o.medium.SetSilent(n.index, silent)
}

// pause suspends a node that has started until its radio comes on. Without that it would only talk
// to itself, and take the processors from the rest.
func (o *opening) pause(n *node, j *job) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if _, waits := o.waiting[n]; waits {
		j.Signal(syscall.SIGSTOP)
		o.waiting[n] = j
	}
}

// finish lets in all but the nodes that follow.
func (o *opening) finish() error {
	o.begin()
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.finished {
		return nil
	}
	o.finished = true
	var first []*node
	for n := range o.waiting {
		if !n.Follows {
			first = append(first, n)
		}
	}
	return o.letIn(first...)
}

// letIn turns on the radios of the nodes that still wait, and then resumes them. mu is held.
func (o *opening) letIn(nodes ...*node) (err error) {
	for _, n := range nodes {
		if _, waits := o.waiting[n]; waits {
			err = errors.Join(err, o.medium.SetSilent(n.index, false))
		}
	}
	for _, n := range nodes {
		if j := o.waiting[n]; j != nil {
			j.Signal(syscall.SIGCONT)
		}
		delete(o.waiting, n)
	}
	return err
}

// admit lets in a node that follows.
func (o *opening) admit(n *node) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.letIn(n)
}

func (e *emulator) Admit() {
	// Nodes that were resumed together would go on waking together.
	const gap = 5 * time.Millisecond
	e.check(e.opening.finish())
	e.tasks.Go(func() {
		for _, n := range e.nodes {
			if n.Follows && e.closing.Err() == nil {
				e.check(e.opening.admit(n))
				time.Sleep(gap)
			}
		}
	})
}
