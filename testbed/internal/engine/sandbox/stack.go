package sandbox

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// A setting is a sysctl of the calling thread's network namespace.
type setting struct{ name, value string }

// set makes three system calls for each, where os.WriteFile and reading back make a dozen.
func set(settings []setting) error {
	for _, s := range settings {
		fd, err := unix.Open("/proc/sys/"+s.name, unix.O_WRONLY|unix.O_CLOEXEC, 0)
		if err == nil {
			_, err = unix.Write(fd, []byte(s.value))
			unix.Close(fd)
		}
		if err != nil {
			return fmt.Errorf("setting %s: %w", s.name, err)
		}
	}
	return nil
}

// A mesh router sends packets back out of the interface that they came in by, which the defaults
// take for a mistake.
var ipv4Settings = []setting{
	{"net/ipv4/ip_forward", "1"},
	{"net/ipv4/conf/all/rp_filter", "0"},
	{"net/ipv4/conf/default/rp_filter", "0"},
	{"net/ipv4/conf/all/send_redirects", "0"},
	{"net/ipv4/conf/default/send_redirects", "0"},
	{"net/ipv4/conf/default/accept_redirects", "0"},
	{"net/ipv4/ping_group_range", "0 0"},
}

var ipv6Settings = []setting{
	{"net/ipv6/conf/all/forwarding", "1"},
	{"net/ipv6/conf/default/disable_ipv6", "0"},
	{"net/ipv6/conf/default/accept_dad", "0"},
	// The kernel's own link-local address would wait for the carrier, so we add it ourselves.
	{"net/ipv6/conf/default/addr_gen_mode", "1"},
	// The reports of the first groups are then over before the run begins.
	{"net/ipv6/conf/default/mldv2_unsolicited_report_interval", "1"},
}

var noIPv6 = setting{"net/ipv6/conf/default/disable_ipv6", "1"}

// A stack is how to set up each station's.
type stack struct {
	settings []setting
	hasIPv6  bool
	// logsReadiness says that the kernel writes "link becomes ready" to the host's log whenever it notices
	// the carrier of a device with IPv6 late. Linux did until 6.5.
	logsReadiness bool
}

// planStack is called in a new namespace, and leaves out what such a one has already.
func planStack(wiring Wiring) (s stack) {
	read := func(name string) string {
		text, _ := os.ReadFile("/proc/sys/" + name) // What cannot be read is set, and fails then.
		return strings.TrimSpace(string(text))
	}
	switch kernelHas := read(noIPv6.name) != ""; {
	case wiring == Bridged && kernelHas:
		s.settings, s.hasIPv6 = slices.Concat(ipv4Settings, ipv6Settings), true
	case wiring == Bridged:
		s.settings = slices.Clone(ipv4Settings)
	case kernelHas:
		s.settings = []setting{noIPv6}
	}
	s.settings = slices.DeleteFunc(s.settings, func(wanted setting) bool { return read(wanted.name) == wanted.value })
	var major, minor int
	_, _ = fmt.Sscanf(read("kernel/osrelease"), "%d.%d", &major, &minor) // An unknown one counts as old.
	s.logsReadiness = major < 6 || major == 6 && minor <= 5
	return s
}
