package traffic

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload"
)

const (
	// A program may change an address at any time. One that is missing or young is read at each tick,
	// and the others at one in so many.
	addressTick  = 100 * time.Millisecond
	ticksInRound = 20
	young        = 2 * time.Second
)

type endKey struct {
	node int
	scenario.Addressing
}

// An end is a node's interface that traffic is sent from or to.
type end struct {
	endKey
	// path is where the scenario chooses the interface.
	path string
	// address is the latest that it has had, and is read by the flows' goroutines too.
	address atomic.Pointer[netip.Addr]
	// started is the engine's time when its node last did, and ran says that it has.
	started time.Duration
	ran     bool
}

// choose returns the first address of the right family that reaches beyond one link.
func (e *end) choose(all []netip.Addr) (netip.Addr, bool) {
	for _, family := range []string{"ipv4", "ipv6"} {
		i := slices.IndexFunc(all, func(a netip.Addr) bool { return a.IsGlobalUnicast() && a.Is4() == (family == "ipv4") })
		if i >= 0 && (e.Family == "" || e.Family == family) {
			return all[i], true
		}
	}
	return netip.Addr{}, false
}

// An addressBook keeps the ends' addresses up to date.
type addressBook struct {
	*workload.Run
	ends []*end
}

func (b *addressBook) read(e *end) {
	all, err := b.Addresses(e.node, e.Interface)
	if address, ok := e.choose(all); ok {
		e.address.Store(&address)
	} else if err != nil {
		b.Abort(fmt.Errorf("reading the addresses of %s in %s: %w", e.Interface, b.Name(e.node), err))
	}
}

func (b *addressBook) restarted(node int) {
	for _, e := range b.ends {
		if e.node == node {
			e.started, e.ran = b.Now(), true
		}
	}
}

// await waits for the addresses that the programs of time 0 have to set.
func (b *addressBook) await() {
	timeout := b.World.Scenario.ReadyTimeout.Duration
	missing := slices.DeleteFunc(slices.Clone(b.ends), func(e *end) bool { return len(b.World.Group(e.node).Commands()) == 0 })
	total, deadline := len(missing), b.Now()+timeout
	for first := true; b.Going(); first = false {
		missing = slices.DeleteFunc(missing, func(e *end) bool {
			b.read(e)
			return e.address.Load() != nil || !b.State(e.node).Running
		})
		switch {
		case len(missing) == 0:
			return
		case b.Now() >= deadline:
			b.Abort(b.lack(missing, fmt.Sprintf("within ready_timeout (%v)", timeout)))
		case first:
			b.Phase(func() workload.Progress {
				done := total - len(missing)
				return workload.Progress{Phase: "addressing", Done: float64(done), Total: float64(total), Detail: fmt.Sprintf("%d of %d interfaces have an address", done, total)}
			})
		}
		b.Await(b.Now()+addressTick/2, func() bool { return false })
	}
}

// follow reads every address at time 0, and from then on in turn.
func (b *addressBook) follow() {
	var tick func(n int)
	tick = func(n int) {
		for i, e := range b.ends {
			if n == 0 || (n+i)%ticksInRound == 0 || e.address.Load() == nil || b.Now()-e.started < young {
				b.read(e)
			}
		}
		b.At(b.Now()+addressTick, workload.RankLinks, func() { tick(n + 1) })
	}
	tick(0)
}

// review fails a run in which an end that ran never had an address.
func (b *addressBook) review() {
	missing := slices.DeleteFunc(slices.Clone(b.ends), func(e *end) bool { return e.address.Load() != nil || !e.ran })
	if len(missing) > 0 && b.Going() {
		b.Fail("%v", b.lack(missing, "during the run"))
	}
}

func (b *addressBook) lack(missing []*end, when string) error {
	e, kind := missing[0], map[string]string{"ipv4": "IPv4 ", "ipv6": "IPv6 "}[missing[0].Family]
	path, has := e.path, "there is no such interface, or it has no address"
	if all, _ := b.Addresses(e.node, e.Interface); len(all) > 0 {
		has = fmt.Sprintf("it has only %v", all)
		if kind != "" {
			path = strings.TrimSuffix(path, "interface") + "family"
		}
	}
	more := ""
	if len(missing) > 1 {
		more = fmt.Sprintf(", nor in %d more nodes", len(missing)-1)
	}
	return fmt.Errorf("%s: %s got no routable %saddress in %s %s%s: %s%s", path, e.Interface, kind, b.Name(e.node), when, more, has, b.Tail(b.Name(e.node)))
}
