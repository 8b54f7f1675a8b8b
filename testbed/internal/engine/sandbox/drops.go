package sandbox

import (
	"context"
	"errors"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/vishvananda/netlink"
)

// Drops counts the frames that the kernel had no room for: in its backlog on the way to or from the
// medium, and in the nodes' socket buffers.
func (n *Network) Drops() (uint64, error) {
	var total atomic.Uint64
	links, err := Dump(n.Medium.Netlink.LinkList)
	if err != nil {
		return 0, err
	}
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
		drops, err := n.Stations[i].drops(ports)
		total.Add(drops)
		return err
	})
	return total.Load(), err
}

// Dump repeats a netlink listing that a change has interrupted.
func Dump[T any](list func() ([]T, error)) ([]T, error) {
	for tries := 1; ; tries++ {
		if all, err := list(); !errors.Is(err, netlink.ErrDumpInterrupted) || tries == 10 {
			return all, err
		}
	}
}

func (s *Station) drops(ports []netlink.LinkStatistics) (total uint64, err error) {
	for i, id := range s.Interfaces {
		// The node's program may have removed the interface, and its counters with it.
		if device, err := s.Netlink.LinkByIndex(s.devices[i]); err == nil && device.Attrs().Statistics != nil {
			// A full backlog counts at both ends of a veth. An interface that its node has taken down, or
			// a protocol that nobody speaks, counts at one.
			own, port := device.Attrs().Statistics, ports[id]
			total += min(own.TxDropped, port.RxDropped) + min(port.TxDropped, own.RxDropped)
		}
	}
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
