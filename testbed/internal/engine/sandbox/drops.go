package sandbox

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/vishvananda/netlink"

	"airbed/testbed/internal/network"
)

// Drops counts the frames that the kernel had no room for: in its backlog on the way to or from the
// medium, and in the nodes' socket buffers. A frame that is too long for an interface looks the same
// as the first kind, so where the MTUs allow for that, those are left out and misfit says why.
func (n *Network) Drops() (drops uint64, misfit string, err error) {
	var total, atVeths atomic.Uint64
	links, err := Dump(n.Medium.Netlink.LinkList)
	if err != nil {
		return 0, "", err
	}
	mtus := make([]int, len(n.layout.Interfaces))
	ports := make([]netlink.LinkStatistics, len(n.layout.Interfaces))
	for _, link := range links {
		stats := link.Attrs().Statistics
		switch id := link.Attrs().Index - Port(0); {
		case stats == nil:
		case id >= 0 && id < len(ports):
			ports[id] = *stats
		default:
			total.Add(stats.TxDropped)
		}
	}
	err = inParallel(context.Background(), len(n.Stations), func(i int) error {
		atVeths.Add(n.Stations[i].vethDrops(ports, mtus))
		drops, err := n.Stations[i].socketDrops()
		total.Add(drops)
		return err
	})
	if misfit = n.misfit(mtus); misfit == "" || atVeths.Load() == 0 {
		return total.Load() + atVeths.Load(), "", err
	}
	return total.Load(), fmt.Sprintf("%d frames were dropped, probably as too long: %s", atVeths.Load(), misfit), err
}

// misfit names an interface that can send frames which the medium, or another member, does not take.
func (n *Network) misfit(mtus []int) string {
	name := func(id int) string { return n.Stations[n.layout.Interfaces[id].Node].Name }
	first := map[int]int{}
	for id, mtu := range mtus {
		joined := n.layout.Interfaces[id].Network
		switch other, seen := first[joined]; {
		case mtu == 0:
		case mtu > network.MaxMTU:
			return fmt.Sprintf("%s has an MTU of %d, and the medium's limit is %d", name(id), mtu, network.MaxMTU)
		case !seen:
			first[joined] = id
		case mtus[other] != mtu:
			return fmt.Sprintf("%s has an MTU of %d, and %s one of %d", name(other), mtus[other], name(id), mtu)
		}
	}
	return ""
}

// Dump repeats a netlink listing that a change has interrupted.
func Dump[T any](list func() ([]T, error)) ([]T, error) {
	for tries := 1; ; tries++ {
		if all, err := list(); !errors.Is(err, netlink.ErrDumpInterrupted) || tries == 10 {
			return all, err
		}
	}
}

// vethDrops also fills in the MTUs of the station's interfaces.
func (s *Station) vethDrops(ports []netlink.LinkStatistics, mtus []int) (total uint64) {
	for i, id := range s.Interfaces {
		// The node's program may have removed the interface, and its counters with it.
		if device, err := s.Netlink.LinkByIndex(s.devices[i]); err == nil && device.Attrs().Statistics != nil {
			// A full backlog counts at both ends of a veth. An interface that its node has taken down, or
			// a protocol that nobody speaks, counts at one.
			own, port := device.Attrs().Statistics, ports[id]
			total += min(own.TxDropped, port.RxDropped) + min(port.TxDropped, own.RxDropped)
			mtus[id] = device.Attrs().MTU
		}
	}
	return total
}

func (s *Station) socketDrops() (total uint64, err error) {
	err = s.Do(func() error {
		for _, file := range []string{"snmp", "snmp6", "netstat"} {
			text, err := os.ReadFile("/proc/thread-self/net/" + file)
			if ignoreMissing(err) != nil {
				return err
			}
			total += socketDrops(string(text))
		}
		return nil
	})
	return total, err
}

var dropCounters = []string{"RcvbufErrors", "Udp6RcvbufErrors", "TCPBacklogDrop", "TCPRcvQDrop"}

// socketDrops sums dropCounters in the kernel's two layouts: a line of names above a line of values,
// or a name and a value on each line.
func socketDrops(text string) (total uint64) {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		if !strings.Contains(line, "RcvbufErrors") && !strings.Contains(line, "Drop") {
			continue
		}
		names := strings.Fields(line)
		values := names[1:]
		if strings.HasSuffix(names[0], ":") && i+1 < len(lines) {
			values = strings.Fields(lines[i+1])
		}
		for column, name := range names[:min(len(names), len(values))] {
			if slices.Contains(dropCounters, name) {
				n, _ := strconv.ParseUint(values[column], 10, 64)
				total += n
			}
		}
	}
	return total
}
