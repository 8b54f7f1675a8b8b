package sandbox

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/network"
)

// MaxNodes is the most nodes, and the most interfaces. A port's table of filters has room for 4,095.
const MaxNodes = 4000

// firstPort leaves room for the devices that the kernel puts into every namespace.
const firstPort = 1000

// Port is the interface index, in the medium's namespace, of the far end of a node's interface.
func Port(id network.InterfaceID) int { return firstPort + int(id) }

// A Network is a namespace for each node, and one for the medium that holds their ports. Nothing
// joins the ports: that is a medium's job.
type Network struct {
	Medium   *Namespace
	Stations []*Station
	layout   network.Layout
	wiring   Wiring
	stack    stack
	view     *view
}

// Wiring is how a node finds the link address of another.
type Wiring int

const (
	// Bridged nodes have a neighbour entry for each that they are introduced to.
	Bridged Wiring = iota
	// Routed nodes send every unicast to one gateway, and have no IPv6. The medium goes by IP addresses.
	Routed
)

// NewNetwork makes the medium's namespace.
func NewNetwork(layout network.Layout, wiring Wiring) (*Network, error) {
	n := &Network{layout: layout, wiring: wiring}
	var err error
	n.Medium, err = newNamespace(func(*Namespace) error {
		n.stack = planStack(wiring)
		// The medium must never speak for itself.
		return ignoreMissing(set([]setting{noIPv6}))
	})
	if err != nil {
		return nil, err
	}
	return n, nil
}

// AddStations builds a station for each node of the layout. No private folder hides the paths in keep.
func (n *Network) AddStations(ctx context.Context, nodes []engine.Node, keep []string) (err error) {
	if n.view, err = newRunView(nodes, keep); err != nil {
		return err
	}
	n.Stations = make([]*Station, len(nodes))
	interfaces := n.layout.ByNode(len(nodes))
	return inParallel(ctx, len(nodes), func(i int) (err error) {
		if i%64 == 63 {
			ForgetProc()
		}
		if n.Stations[i], err = n.newStation(nodes[i], interfaces[i]); err != nil {
			return fmt.Errorf("making node %s: %w", nodes[i].Name, err)
		}
		return nil
	})
}

// Close lets the namespaces go. The kernel removes them in one batch, far faster than link by link.
func (n *Network) Close() {
	for _, s := range n.Stations {
		if s != nil {
			s.close()
			s.ownView.close()
		}
	}
	n.view.close()
	n.Medium.close()
}

// Veth describes a pair with one queue each way, which is the quickest to make.
func Veth(name string, index int, peer string) *netlink.Veth {
	attrs := netlink.NewLinkAttrs()
	attrs.Name, attrs.Index, attrs.Flags = name, index, net.FlagUp
	attrs.NumTxQueues, attrs.NumRxQueues, attrs.MTU = 1, 1, network.MaxMTU
	veth := netlink.NewVeth(attrs)
	veth.PeerName = peer
	return veth
}

// inParallel calls f for 0 to n-1 until one fails. More than a few workers only wait for the
// kernel's one lock on network configuration. Their threads end with them, so f may leave them in any namespace.
func inParallel(ctx context.Context, n int, f func(i int) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(runtime.NumCPU()+1, 8) {
		workers.Go(func() {
			runtime.LockOSThread()
			for i := int(next.Add(1)) - 1; i < n && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				if err := f(i); err != nil {
					cancel(err)
				}
			}
		})
	}
	workers.Wait()
	return context.Cause(ctx)
}

// ForgetProc empties the kernel's cache of names in the sandbox's own /proc. Every namespace's
// /proc/sys/net/ipv4 lands in the same bucket there, which would make set-up quadratic; and
// each process's entries make it slower to reap.
func ForgetProc() {
	_ = unix.Mount("", "/proc", "", unix.MS_REMOUNT|procFlags, "") // only for speed
}

// ignoreMissing forgives a kernel without IPv6.
func ignoreMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
