package emulator

import (
	"math"
	"time"

	"airbed/node/control"
)

// A pace is how gently this host must be treated. Waking many processes at once stalls it, and nodes
// that take the stall for loss send more. The constants are those with which two virtual cores ran
// 144 peers and 1,000 leaves; more cores take proportionally more.
type pace struct{ cores int }

const (
	burstPerCore = 64
	// One core needs this long between leaves that come on, and between nodes that set off.
	admissionGap, departureGap = 10 * time.Millisecond, 6 * time.Millisecond
	// peersPatience is how long leaves wait for the peers, which may in turn be waiting for leaves.
	peersPatience = 20 * time.Second
	// unnoticed is how many metres a node may go before it learns that it has set off.
	unnoticed = 5
)

// burst is how many processes the host can be trusted to wake at once.
func (p pace) burst() int { return burstPerCore * p.cores }

func (p pace) gap(ofOneCore time.Duration) time.Duration { return ofOneCore / time.Duration(p.cores) }

// niceness is how far below the controller the node binaries run. At its priority, a thousand busy
// ones would leave it a thousandth of the host, too little to start the rest or to end them. A few
// are left alone, since any niceness also puts them behind the host's other programs.
func (p pace) niceness(nodes int) int {
	if nodes <= p.burst() {
		return 0
	}
	return min(19, int(10*math.Log2(float64(nodes)/float64(p.burst()))))
}

// departure returns how long to hold back the first fix of a node that has so many others ahead of
// it, and the fix as it is by then.
func (p pace) departure(ahead int, fix control.Position) (time.Duration, control.Position) {
	wait := time.Duration(max(0, ahead-p.burst())) * p.gap(departureGap)
	if speed := math.Hypot(fix.VX, fix.VY); speed*wait.Seconds() > unnoticed {
		wait = time.Duration(unnoticed / speed * float64(time.Second))
	}
	fix.X, fix.Y = fix.X+fix.VX*wait.Seconds(), fix.Y+fix.VY*wait.Seconds()
	return wait, fix
}

// move passes a fix on. Every node sets off at time 0, so beyond a burst the first fixes take turns,
// unless a second overtakes them.
func (e *emulator) move(n *node, c *client, r control.Request) {
	n.fixMu.Lock()
	defer n.fixMu.Unlock()
	if n.departed {
		n.heldFix = nil
		c.send(r)
		return
	}
	n.departed = true
	// Nodes that set off later find the queue shorter, or gone.
	gap := e.pace.gap(departureGap)
	now := e.Now()
	e.departedUntil = max(e.departedUntil, now) + gap
	wait, fix := e.pace.departure(int((e.departedUntil-now)/gap)-1, *r.Position)
	if wait == 0 {
		c.send(r)
		return
	}
	r.Position = &fix
	n.heldFix = time.AfterFunc(wait, func() {
		n.fixMu.Lock()
		defer n.fixMu.Unlock()
		if n.heldFix != nil {
			c.send(r)
		}
	})
}
