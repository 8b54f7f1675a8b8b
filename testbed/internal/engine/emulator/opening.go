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
// no processor for starting the rest. More leaves than a burst wait on until the peers are ready,
// because to carry each of the peers' first broadcasts to them all would make the host late.
type opening struct {
	medium Medium
	pace   pace
	// begun is closed when programs may start.
	begun chan struct{}
	begin func()
	// over is closed when the first programs have all been started.
	over chan struct{}
	// preparing is what must be done before the node binaries' radios come on.
	preparing sync.WaitGroup
	// peersReady is closed once no peer is unready.
	peersReady chan struct{}

	// mu is held to close over, too.
	mu sync.Mutex
	// waiting holds the nodes whose radios are still to come on, each with its job if that is paused.
	waiting map[*node]*job
	// leaves and unready hold those of the first node binaries that are leaves, and the other ones
	// while they are not ready.
	leaves, unready map[*node]bool
}

func newOpening(medium Medium, p pace) *opening {
	o := &opening{
		medium: medium, pace: p, begun: make(chan struct{}), over: make(chan struct{}), peersReady: make(chan struct{}),
		waiting: map[*node]*job{}, leaves: map[*node]bool{}, unready: map[*node]bool{},
	}
	o.begin = sync.OnceFunc(func() { close(o.begun) })
	return o
}

func (o *opening) hasBegun() bool { return isClosed(o.begun) }
func (o *opening) finished() bool { return isClosed(o.over) }

func isClosed(c chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// enrol notes a node binary that is about to start.
func (o *opening) enrol(n *node, leaf bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	switch {
	case o.finished():
	case leaf:
		o.leaves[n] = true
	default:
		o.unready[n] = true
	}
}

// follows reports whether a node waits for the peers. It is called once programs may start.
func (o *opening) follows(n *node) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.manyLeaves() && o.leaves[n]
}

func (o *opening) manyLeaves() bool { return len(o.leaves) > o.pace.burst() }

// setReady notes a peer's readiness. One that has ended holds nobody up.
func (o *opening) setReady(n *node, ready bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	switch {
	case len(o.unready) == 0 || o.leaves[n]:
	case !ready:
		o.unready[n] = true
	default:
		delete(o.unready, n)
		if len(o.unready) == 0 && o.finished() {
			close(o.peersReady)
		}
	}
}

// setSilent is the medium's, but for a node binary during the opening.
func (o *opening) setSilent(n *node, silent bool) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	delete(o.waiting, n)
	if !o.finished() && n.Controlled && !silent {
		o.waiting[n] = nil
		return nil
	}
	return o.switchRadios(n, silent)
}

func (o *opening) switchRadios(n *node, silent bool) (err error) {
	for _, id := range n.Interfaces {
		err = errors.Join(err, o.medium.SetSilent(id, silent))
	}
	return err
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

// finish lets in all but the leaves that follow, and reports whether this call has left any waiting.
func (o *opening) finish() (followers bool, err error) {
	o.begin()
	o.preparing.Wait()
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.finished() {
		return false, nil
	}
	close(o.over)
	if len(o.unready) == 0 {
		close(o.peersReady)
	}
	var first []*node
	for n := range o.waiting {
		if !o.manyLeaves() || !o.leaves[n] {
			first = append(first, n)
		}
	}
	return o.manyLeaves(), o.letIn(first...)
}

// letIn turns on the radios of the nodes that still wait, and then resumes them. mu is held.
func (o *opening) letIn(nodes ...*node) (err error) {
	for _, n := range nodes {
		if _, waits := o.waiting[n]; waits {
			err = errors.Join(err, o.switchRadios(n, false))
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

// admit lets in a leaf that follows.
func (o *opening) admit(n *node) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.letIn(n)
}

// finishOpening ends the opening, if that is still to do, and sees to the leaves that follow.
func (e *emulator) finishOpening() error {
	followers, err := e.opening.finish()
	if followers {
		e.tasks.Go(e.admitLeaves)
	}
	return err
}

func (e *emulator) admitLeaves() {
	select {
	case <-e.opening.peersReady:
	case <-time.After(min(peersPatience, e.spec.ReadyTimeout/2)):
	case <-e.closing.Done():
	}
	for _, n := range e.nodes {
		if e.opening.follows(n) && e.closing.Err() == nil {
			e.check(e.opening.admit(n))
			// Nodes that were resumed together would go on waking together.
			time.Sleep(e.pace.gap(admissionGap))
		}
	}
}
