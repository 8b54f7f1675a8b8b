package sandbox

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"airbed/testbed/internal/host"
)

// Usage reads what the program and its descendants have used. Of those that have ended it has only the
// processor time, and only if their parent waited for them.
func (p *Process) Usage() (total host.Usage) {
	add := func(pid int) {
		total.CPU += processorTime(pid)
		total.PeakRSS += 1024 * max(0, host.Number(fmt.Sprintf("/proc/%d/status", pid), "VmHWM:"))
	}
	// Parents come first, so that a child which is reaped meanwhile does not count twice.
	if spent := p.spent.Load(); spent != nil {
		total.CPU = *spent
	} else {
		add(p.pid)
	}
	for _, pid := range p.descendants() {
		add(pid)
	}
	return total
}

// processorTime is that of all of a process's threads, and of the children that it has waited for.
func processorTime(pid int) (total time.Duration) {
	// A process's clock counts nanoseconds, where /proc has hundredths of a second.
	const scheduled, tick = 2, 10 * time.Millisecond
	var own unix.Timespec
	if unix.ClockGettime(int32(^pid<<3|scheduled), &own) == nil {
		total = time.Duration(own.Nano())
	}
	// cutime and cstime, counted from the state.
	const children = 13
	if fields := statFields(pid); len(fields) > children+1 {
		for _, field := range fields[children : children+2] {
			ticks, _ := strconv.Atoi(string(field))
			total += time.Duration(ticks) * tick
		}
	}
	return total
}

// statFields begins with the state, which follows the name. That may hold any character.
func statFields(pid int) [][]byte {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return bytes.Fields(text[bytes.LastIndexByte(text, ')')+1:])
}
