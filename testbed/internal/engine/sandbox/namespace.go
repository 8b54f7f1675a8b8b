package sandbox

import (
	"errors"
	"fmt"
	"runtime"
	"syscall"

	"github.com/containernetworking/plugins/pkg/ns"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine"
)

const loopbackIndex = 1

// A Namespace is an anonymous network namespace. It lasts until it is closed and empty.
type Namespace struct {
	// Netlink configures it from any goroutine.
	Netlink *netlink.Handle
	ns      ns.NetNS
}

// onSpareThread runs f on a thread that ends with it, so f may leave the thread in any namespace.
func onSpareThread(f func() error) error {
	done := make(chan error, 1)
	go func() {
		runtime.LockOSThread()
		done <- f()
	}()
	return <-done
}

// newNamespace makes a namespace with its loopback up, and calls configure inside it.
func newNamespace(configure func(*Namespace) error) (n *Namespace, err error) {
	err = onSpareThread(func() (err error) {
		n, err = enterNewNamespace(configure)
		return err
	})
	return n, err
}

// enterNewNamespace is newNamespace on the calling thread, which it leaves there.
func enterNewNamespace(configure func(*Namespace) error) (*Namespace, error) {
	if !Inside() {
		return nil, errors.New("namespaces can only be made inside the sandbox")
	}
	n := new(Namespace)
	err := n.enter()
	if err == nil {
		err = configure(n)
	}
	if err != nil {
		n.close()
		return nil, err
	}
	return n, nil
}

func (n *Namespace) enter() error {
	handle, err := netns.New()
	if errors.Is(err, syscall.ENOSPC) {
		return &engine.HostError{
			Err:    errors.New("the host's limit on network namespaces is reached"),
			Advice: "raise it with sysctl user.max_net_namespaces, or use fewer nodes",
		}
	} else if err != nil {
		return fmt.Errorf("making a network namespace: %w", err)
	}
	defer handle.Close()
	if n.ns, err = ns.GetNS("/proc/thread-self/ns/net"); err != nil {
		return err
	}
	if n.Netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE); err != nil {
		return err
	}
	return submit(linkUp(loopbackIndex))
}

// Do calls f inside the namespace. Sockets that f opens stay there; goroutines that it starts do
// not run there.
func (n *Namespace) Do(f func() error) error {
	return n.ns.Do(func(ns.NetNS) error { return f() })
}

func (n *Namespace) close() {
	if n.Netlink != nil {
		n.Netlink.Close()
	}
	if n.ns != nil {
		n.ns.Close()
	}
}

// Scratch calls f with an empty namespace, to try out what the kernel can do.
func Scratch(f func(*Namespace) error) error {
	n, err := newNamespace(func(*Namespace) error { return nil })
	if err != nil {
		return err
	}
	defer n.close()
	return f(n)
}
