package host

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"
)

// A Room is the memory that one limit leaves.
type Room struct {
	Bytes int64
	// Source is the setting that the limit comes from, and Raise says how to get more.
	Source, Raise string
	// mapped says that the limit counts address space, even that whose pages have been given back.
	mapped bool
}

// SharedMemory lists the rooms that this process shares with those that it starts.
func SharedMemory() []Room {
	rooms := addRoom(nil, Room{Source: "available memory", Raise: "close other programs or add memory"}, Number("/proc/meminfo", "MemAvailable:")<<10, 0)
	for _, dir := range ControlGroups() {
		for file, used := range map[string]string{"memory.max": "anon ", "memory.limit_in_bytes": "total_rss "} {
			r := Room{Source: filepath.Join(dir, file), Raise: "raise systemd's MemoryMax or the container's --memory"}
			rooms = addRoom(rooms, r, Number(r.Source, ""), Number(filepath.Join(dir, "memory.stat"), used))
		}
	}
	return rooms
}

// addRoom leaves out a limit that cannot be read, or is "max", which comes as a negative number.
func addRoom(rooms []Room, r Room, limit, used int64) []Room {
	if limit < 0 {
		return rooms
	}
	r.Bytes = max(0, limit-max(0, used))
	return append(rooms, r)
}

// Memory returns the least room that this process has to grow in. Swap counts.
func Memory() Room {
	rooms := append(SharedMemory(), Room{Bytes: math.MaxInt64 / 4})
	if rooms[0].Source == "available memory" {
		rooms[0].Bytes += max(0, Number("/proc/meminfo", "SwapFree:")<<10)
	}
	for _, l := range []struct {
		resource    int
		flag, label string
	}{{unix.RLIMIT_AS, "-v", "VmSize:"}, {unix.RLIMIT_DATA, "-d", "VmData:"}} {
		r := Room{Source: "ulimit " + l.flag, Raise: "raise ulimit " + l.flag, mapped: true}
		rooms = addRoom(rooms, r, SoftLimit(l.resource), Number("/proc/self/status", l.label)<<10)
	}
	return slices.MinFunc(rooms, func(a, b Room) int { return cmp.Compare(a.Bytes, b.Bytes) })
}

// A Need is the least memory that one part of a run takes.
type Need struct {
	Bytes float64
	// What names the part with its size, and Less says how to make it smaller.
	What, Less string
}

// Shortfall says why needs do not fit in the room and what to do about it, or nothing if they may.
func (r Room) Shortfall(needs []Need) (cause, advice string) {
	var total float64
	for _, n := range needs {
		total += n.Bytes
	}
	if total <= float64(r.Bytes) {
		return "", ""
	}
	most := slices.MaxFunc(needs, func(a, b Need) int { return cmp.Compare(a.Bytes, b.Bytes) })
	return fmt.Sprintf("the run needs at least %.0f MB of memory, %.0f of them for %s, and the limit (%s) leaves %d",
		total/(1<<20), most.Bytes/(1<<20), most.What, r.Source, r.Bytes>>20), most.Less + ", or " + r.Raise
}
