package sandbox

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"testing"
	"time"

	"airbed/internal/testneed"
)

// counterVariable makes the test binary a controller that counts its interrupts.
const counterVariable = "AIRBED_COUNT_INTERRUPTS"

func TestMain(m *testing.M) {
	switch {
	case os.Getenv(counterVariable) == "":
		os.Exit(m.Run())
	case !Inside():
		code, err := Reexec(os.Stdout)
		if err != nil {
			panic(err)
		}
		os.Exit(code)
	}
	interrupts := make(chan os.Signal, 10)
	signal.Notify(interrupts, syscall.SIGINT)
	fmt.Fprintln(os.NewFile(3, "extra"), "ready")
	<-interrupts
	time.Sleep(3 * echoWindow)
	os.Exit(41 + len(interrupts))
}

func TestOneCtrlCArrivesOnce(t *testing.T) {
	if err := Probe(); err != nil {
		testneed.Unmet(t, "%v", err)
	}
	cmd := exec.Command(self)
	cmd.Env, cmd.Stderr = append(os.Environ(), counterVariable+"=1"), os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	output, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	if line, err := bufio.NewReader(output).ReadString('\n'); line != "ready\n" {
		t.Fatalf("the extra file carried %q, %v", line, err)
	}
	if err := syscall.Kill(-cmd.Process.Pid, syscall.SIGINT); err != nil {
		t.Fatal(err)
	}
	_, _ = io.Copy(io.Discard, output)
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 41 {
		t.Errorf("got %v, want 40 and the number of interrupts, 1", err)
	}
}

func TestNoNamespaceIsMadeOnTheHost(t *testing.T) {
	if err := Scratch(func(*Namespace) error { return nil }); err == nil {
		t.Error("a namespace was made outside the sandbox")
	}
}

const counterFiles = `Udp: InDatagrams InErrors RcvbufErrors SndbufErrors
Udp: 1000 1000 1 1000
Udp6RcvbufErrors    20
Udp6SndbufErrors    1000
TcpExt: ListenDrops TCPBacklogDrop TCPRcvQDrop
TcpExt: 1000 300 4000
`

func TestSocketDrops(t *testing.T) {
	if got := socketDrops(counterFiles); got != 4321 {
		t.Errorf("got %d, want 4321", got)
	}
}

func FuzzSocketDrops(f *testing.F) {
	f.Add(counterFiles)
	f.Fuzz(func(_ *testing.T, text string) { socketDrops(text) })
}
