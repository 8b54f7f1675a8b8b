package emulator

// The part of the conformance suite that other people's tools judge.

import (
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"

	"airbed/internal/radio"
	"airbed/internal/testneed"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/capture"
	"airbed/testbed/internal/network"
)

var pingTime = regexp.MustCompile(`time=([\d.]+) ms`)

// roundTrips pings over one link, and returns the answers' sorted times and the medium's mean lateness, in milliseconds.
func roundTrips(t testing.TB, ping, medium string, delay time.Duration, loss float64, count int) (times []float64, late float64) {
	e := openSpec(t, medium, specOf(t, 2, radio.Params{Delay: delay}))
	must(t, e.setPairs([]pair{{A: 0, B: 1, Up: true, LossAB: loss, LossBA: loss}}))
	must(t, e.Exec(0, 0, "event-0", []string{ping, "-c", strconv.Itoa(count), "-i", scaled("0.002", "0.01"), "-W", "1", e.nodes[1].Addr.String()}))
	must(t, next(t, e, engine.ExecEnded).Err)
	for _, match := range pingTime.FindAllStringSubmatch(logOf(t, e, "event-0"), -1) {
		ms, _ := strconv.ParseFloat(match[1], 64)
		times = append(times, ms)
	}
	slices.Sort(times)
	return times, 1e3 * counters(t, e).Lateness.Mean().Seconds()
}

func TestConformancePingSeesTwiceTheDelayAndTheLoss(t *testing.T) {
	ping := testneed.Program(t, "ping")
	forEachMedium(t, func(t *testing.T, medium string) {
		const count, loss = 400, 0.2
		delay := scaled(2*time.Millisecond, 50*time.Millisecond)
		times, late := roundTrips(t, ping, medium, delay, loss, count)
		got, want := float64(len(times))/count, (1-loss)*(1-loss)
		if math.Abs(got-want) > 5*math.Sqrt(want*(1-want)/count) {
			t.Fatalf("%.2f of the pings were answered, want %.2f", got, want)
		}
		twice := 2 * float64(delay.Milliseconds())
		t.Logf("%.2f answered for %.2f; median %.2f ms for %.0f", got, want, times[len(times)/2], twice)
		// As in TestConformanceDelay, but the host is late both ways.
		most, quick := twice+scaled(1.0, 25.0), times[len(times)/10]
		if times[0] < twice-0.1 || times[0] > most || quick > most+2*late {
			t.Errorf("the least round trip is %.2f ms and the tenth percentile %.2f, want %.0f; the mean lateness is %.2f", times[0], quick, twice, late)
		}
	})
}

func TestConformanceCapture(t *testing.T) {
	tcpdump := testneed.Program(t, "tcpdump")
	forEachMedium(t, func(t *testing.T, medium string) {
		spec := specOf(t, 3, radio.Params{})
		spec.Pcap = true
		e := quiet(t, medium, spec)
		must(t, e.setPairs([]pair{{A: 0, B: 1, Up: true, LossAB: 1}, {A: 0, B: 2, Up: true}}))
		peers := peersOf(t, e)
		peers[0].send(peers[1].addr, 'a')
		peers[0].send(everyone, 'a')
		peers[2].send(peers[0].addr, 'a')
		accounted(t, e, 4)
		sent := counters(t, e).Sent
		must(t, e.Close())

		file, err := os.Open(filepath.Join(spec.Dir, capture.FileName))
		must(t, err)
		defer file.Close()
		reader, err := pcapgo.NewNgReader(file, pcapgo.DefaultNgReaderOptions)
		must(t, err)
		frames := uint64(0)
		for ; ; frames++ {
			frame, info, err := reader.ReadPacketData()
			if err == io.EOF { //nolint:errorlint // io.EOF is never wrapped
				break
			}
			must(t, err)
			sender, _ := network.InterfaceOf(frame[6:12])
			if described, _ := reader.Interface(info.InterfaceIndex); described.Name != spec.Nodes[sender].Name {
				t.Errorf("a frame of node %d is on interface %q", sender, described.Name)
			}
		}
		if frames != sent || reader.NInterfaces() != 3 {
			t.Errorf("%d frames on %d interfaces, want %d on 3", frames, reader.NInterfaces(), sent)
		}

		_, err = file.Seek(0, io.SeekStart)
		must(t, err)
		cmd := exec.Command(tcpdump, "-Z", "root", "-nvv", "-r", "-", "ip and udp")
		cmd.Stdin = struct{ io.Reader }{file} // a pipe, which AppArmor lets it read
		if !realRoot() {
			// Our user namespace forbids the change of groups that tcpdump makes if it is root.
			cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER}
		}
		output, err := cmd.CombinedOutput()
		if err != nil || strings.Count(string(output), "[udp sum ok]") != 3 || !strings.Contains(string(output), "10.77.0.1.9000 > 10.77.0.2.9000") {
			t.Errorf("tcpdump: %v\n%s\nwant three datagrams with good checksums, the lost one among them", err, output)
		}
	})
}

// The benchmark holds every layout to ns-2's figure. This is the quick proof that air shares the channel.
func TestHiddenSendersHalveTheGoodput(t *testing.T) {
	one := goodput(t, 2, chain(1), chain(1), time.Second)
	hidden := goodput(t, 3, chain(2), [][2]int{{0, 1}, {2, 1}}, time.Second)
	if one > 1.7 || hidden == 0 || hidden > one/2 {
		t.Errorf("one link carried %.2f Mbit/s and two hidden senders %.2f", one, hidden)
	}
}
