package network

import (
	"net/netip"

	"airbed/testbed/internal/host"
)

// Hosts are the nodes as machines with kernels of their own, which they are in real time.
type Hosts interface {
	// Within calls f in a node's network namespace, where the sockets that it opens stay. Unlike the
	// other methods, it may be called from any goroutine.
	Within(node int, f func() error) error
	// Addresses lists those of an interface that are ready for use: none, if the node has no such interface.
	Addresses(node int, device string) ([]netip.Addr, error)
	// Introduce gives the interfaces of each pair neighbour entries for each other.
	Introduce(pairs [][2]InterfaceID) error
	// Usage is what a node's programs have used since it first started.
	Usage(node int) host.Usage
}
