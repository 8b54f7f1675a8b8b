package daemon

import (
	"errors"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func readable(t *testing.T, fd int, within time.Duration) bool {
	t.Helper()
	for {
		n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, int(within.Milliseconds()))
		if err == nil {
			return n > 0
		}
		if !errors.Is(err, unix.EINTR) {
			t.Fatal(err)
		}
	}
}

func TestAShutGateHidesWhatWaitsUntilItOpens(t *testing.T) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer unix.Close(pair[0])
	defer unix.Close(pair[1])
	g, err := openGate(pair[0])
	if err != nil {
		t.Fatal(err)
	}
	defer g.file.Close()

	g.set(true)
	if _, err := unix.Write(pair[1], []byte("hello")); err != nil {
		t.Fatal(err)
	}
	if readable(t, g.fd, 0) || !readable(t, pair[0], 0) {
		t.Error("a shut gate let a datagram be seen, or lost it")
	}
	if g.set(false); !readable(t, g.fd, 0) {
		t.Error("the open gate does not tell of the datagram that waited")
	}
}

func TestAnAlarmRingsForATimeThatHasPassedAndCanBePutOff(t *testing.T) {
	a, err := openAlarm()
	if err != nil {
		t.Fatal(err)
	}
	defer a.file.Close()
	for _, after := range []time.Duration{0, -time.Second, time.Millisecond} {
		if a.set(after); !readable(t, int(a.fd), time.Minute) {
			t.Errorf("set to %v, it did not ring", after)
		}
		if a.set(1 << 61); readable(t, int(a.fd), 0) {
			t.Error("it rang on after being put off")
		}
	}
}
