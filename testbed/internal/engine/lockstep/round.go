package lockstep

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"airbed/internal/follow"
	"airbed/internal/radio"
	"airbed/internal/wire"
	"airbed/node/control"
	"airbed/schemes"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/stepper"
	"airbed/testbed/internal/engine/tap"
	"airbed/testbed/internal/network"
)

const (
	// So many nodes take their turns at once. More would only wait for a processor.
	atOnce = 32
	// So many frames of any size fit in a socket of the kernel's usual size. A longer turn takes several steps.
	framesAtOnce = 48
	// straggling is how long the kernel may take over a datagram that a node says it has sent.
	straggling = 2 * time.Second
)

// A round is the state of one window's turns, and memory for the next.
type round struct {
	// playing counts the nodes whose turns are under way. due are those whose next step is to be sent.
	playing int
	due     []*process
	looked  bool

	lines      []byte
	frames     []byte
	deliveries []tap.Delivery
	announced  []control.Datagram
	yield      control.Yield
	next       time.Duration
	ready      [2 * atOnce]unix.EpollEvent
}

func (p *processes) Play(turns []*stepper.Turn) error {
	p.launch(p.ctx, turns)
	// Whatever has come since the last window has come out of turn.
	p.readTap()
	for lastHeard := time.Now(); len(turns) > 0 || p.playing > 0; {
		for ; len(turns) > 0 && p.playing < atOnce; turns = turns[1:] {
			if n, t := &p.nodes[turns[0].Node], turns[0]; t.Err == nil && n.socket >= 0 {
				n.turn, n.given = t, 0
				p.playing++
				p.due = append(p.due, n)
			} else if t.Err == nil {
				t.Next = follow.Never // Its fault is about to be reported.
			}
		}
		if err := p.sendSteps(); err != nil {
			return err
		}
		switch {
		case p.ctx.Err() != nil:
			return p.ctx.Err()
		case p.playing == 0:
		case p.poll(100 * time.Millisecond):
			lastHeard = time.Now()
		case time.Since(lastHeard) > p.patience:
			p.giveUp()
			// The run ends with this window, so the rest need not hang in turn.
			for _, t := range turns {
				t.Next = follow.Never
			}
			turns = nil
		}
	}
	if failure := p.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

func (p *processes) giveUp() {
	for i := range p.nodes {
		if n := &p.nodes[i]; n.turn != nil {
			p.fail(n, p.breach(n, "it hung: its turn did not end within %v of real time", p.patience))
		}
	}
}

// fail ends a node's turn with an error, or notes that for a node that has none.
func (p *processes) fail(n *process, err error) {
	if n.turn == nil {
		p.faults = append(p.faults, stepper.Fault{Node: n.index, Err: err})
	} else {
		n.turn.Err = err
		p.playing--
	}
	n.hangUp()
}

// sendSteps puts the frames of all due steps on their ports, and only then tells the nodes.
func (p *processes) sendSteps() error {
	p.frames, p.deliveries = p.frames[:0], p.deliveries[:0]
	for _, n := range p.due {
		for _, in := range n.pending() {
			if in.Request == nil {
				start := len(p.frames)
				d := network.Datagram{From: p.interfaces[in.Peer], To: n.port, Source: in.Peer, Destination: n.id, Port: in.Class.Port(), Signal: in.Signal, Payload: in.Data}
				if in.Broadcast {
					d.To, d.Destination = network.Broadcast, wire.Everyone
				}
				p.frames = d.AppendFrame(p.frames)
				p.deliveries = append(p.deliveries, tap.Delivery{To: n.port, Frame: p.frames[start:]})
			}
		}
	}
	for batch := range slices.Chunk(p.deliveries, tap.SendBatch) {
		if err := p.sender.Send(batch); err != nil {
			return err
		}
	}
	for _, n := range p.due {
		if n.turn == nil {
			continue
		}
		if err := n.write(p.describeStep(n)); err != nil {
			p.fail(n, p.explain(n, err))
		}
	}
	p.due = p.due[:0]
	return nil
}

// pending returns the inputs of a node's next step: requests, and then frames up to the next request.
func (n *process) pending() []stepper.Input {
	if n.turn == nil {
		return nil
	}
	inputs, frames := n.turn.Inputs[n.given:], 0
	for i := range inputs {
		if inputs[i].Request == nil {
			frames++
		}
		if frames > framesAtOnce || frames > 0 && inputs[i].Request != nil {
			return inputs[:i]
		}
	}
	return inputs
}

func (p *processes) describeStep(n *process) []byte {
	inputs := n.pending()
	p.lines, p.announced = p.lines[:0], p.announced[:0]
	for _, in := range inputs {
		if in.Request != nil {
			line, _ := json.Marshal(in.Request) // A request has nothing that JSON cannot hold.
			p.lines = append(append(p.lines, line...), '\n')
		} else {
			p.announced = append(p.announced, control.Datagram{int64(in.At), int64(in.Class.Port()), int64(crc32.ChecksumIEEE(in.Data))})
		}
	}
	n.given += len(inputs)
	n.from, n.until = n.turn.From, n.turn.Until
	until := n.until
	if n.given < len(n.turn.Inputs) {
		// The timers of that instant wait for the rest of its inputs.
		until = max(0, inputs[len(inputs)-1].At-1)
	}
	p.lines = follow.AppendTurn(p.lines, until, p.announced)
	return p.lines
}

// poll takes in what the nodes have said, and reports whether any has said something.
func (p *processes) poll(wait time.Duration) bool {
	p.looked = true
	// A short wait is hidden from Go's scheduler, which would wake two more threads for it.
	count, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.epoll), uintptr(unsafe.Pointer(&p.ready[0])), uintptr(len(p.ready)), uintptr(min(wait.Milliseconds(), 2)), 0, 0)
	ready := int(count)
	if errno != 0 {
		ready = 0
	} else if ready == 0 && wait > 0 {
		ready, _ = unix.EpollWait(p.epoll, p.ready[:], int(wait.Milliseconds())) // An interruption is an early return.
	}
	p.readTap()
	for _, e := range p.ready[:max(0, ready)] {
		n := &p.nodes[e.Fd]
		if n.socket < 0 {
			continue
		}
		if err := n.read(func(line []byte) error { return p.hear(n, line) }); err != nil {
			p.fail(n, p.explain(n, err))
		}
	}
	return ready > 0
}

// readTap keeps the nodes' own datagrams, which are those from Airbed's ports. All else is a
// kernel's, or a command's of airbed exec.
func (p *processes) readTap() {
	p.tap.Read(tap.Capacity, func(_ time.Time, f radio.Frame) {
		const ipv4, destination, ports = 0x0800, 30, 34
		n, s := &p.nodes[p.spec.Interfaces[f.From].Node], network.SegmentOf(f.Data)
		if n.socket < 0 || s.Payload == nil || binary.BigEndian.Uint16(f.Data[12:]) != ipv4 || f.Data[14] != 0x45 || !ours(binary.BigEndian.Uint16(f.Data[ports:])) {
			return
		}
		to := schemes.NodeID(binary.BigEndian.Uint32(f.Data[destination:]))
		if f.To == network.Broadcast {
			to = wire.Everyone
		}
		switch {
		case n.turn == nil:
			p.fail(n, p.breach(n, "it sent a datagram to %v while it was not its turn", to))
		case !ours(s.Port) || int(binary.BigEndian.Uint16(f.Data[ports+4:])) != 8+len(s.Payload):
			p.fail(n, p.breach(n, "it sent a datagram to port %d that is too long for a frame, or for none of the ports 7470 to 7472", s.Port))
		default:
			n.captured = append(n.captured, stepper.Datagram{Peer: to, Class: schemes.Class(s.Port - schemes.Upkeep.Port()), Data: slices.Clone(s.Payload)})
		}
	})
}

func ours(port uint16) bool { return port >= schemes.Upkeep.Port() && port <= schemes.Data.Port() }

func (p *processes) hear(n *process, line []byte) error {
	if n.socket < 0 {
		return nil
	}
	if n.turn == nil {
		return fmt.Errorf("it said %.80q while it was not its turn", line)
	}
	if follow.ReadYield(line, &p.yield, &p.next) {
		return p.endStep(n)
	}
	var m control.Message
	err := json.Unmarshal(line, &m)
	if err == nil && m.Event == control.Idle {
		p.yield = control.Yield{}
		if err = json.Unmarshal(line, &p.yield); err == nil {
			return p.endStep(n)
		}
	}
	if err != nil {
		return fmt.Errorf("broke the control protocol: it sent %.80q: %w", line, err)
	}
	n.turn.Reports = append(n.turn.Reports, m)
	return n.checkTime(m.At)
}

func (n *process) checkTime(at time.Duration) error {
	if at < n.from || at > n.until {
		return fmt.Errorf("it gave the time %d in a turn from %d to %d", at, n.from, n.until)
	}
	return nil
}

func (p *processes) endStep(n *process) error {
	t, y := n.turn, &p.yield
	if err := p.account(n, y.Sent); err != nil || n.turn == nil {
		return err
	}
	if n.given < len(t.Inputs) {
		p.due = append(p.due, n)
		return nil
	}
	t.Next, t.Left, t.Dozes = follow.Never, y.Left, y.Dozes
	if y.Next != nil {
		if t.Next = *y.Next; t.Next <= t.Until {
			return fmt.Errorf("it wants its next turn at %d, after one until %d", t.Next, t.Until)
		}
	}
	n.turn = nil
	p.playing--
	return nil
}

// account gives each datagram that has left a node the time that the node says it sent it.
func (p *processes) account(n *process, sent []control.Datagram) error {
	if len(n.captured) < len(sent) {
		p.readTap()
	}
	for began := time.Now(); len(n.captured) < len(sent) && time.Since(began) < straggling && n.turn != nil; p.readTap() {
		p.tap.Wait(10 * time.Millisecond)
	}
	if n.turn == nil {
		return nil
	}
	if len(n.captured) != len(sent) {
		if drops, _ := p.tap.Drops(); drops > 0 {
			err := error(&engine.HostError{Err: errors.New("the nodes sent more frames at once than the controller has room for"), Advice: "use --engine sim"})
			p.failure.Store(&err)
		}
		return fmt.Errorf("it miscounts its frames: it says that it sent %d, but %d left it from the UDP ports 7470 to 7472", len(sent), len(n.captured))
	}
	for _, d := range sent {
		i := slices.IndexFunc(n.captured, func(c stepper.Datagram) bool {
			return d.Port() == 0 || c.Class.Port() == d.Port() && crc32.ChecksumIEEE(c.Data) == d.CRC()
		})
		if i < 0 {
			return fmt.Errorf("it miscounts its frames: none that left it for port %d has the CRC %d", d.Port(), d.CRC())
		}
		if err := n.checkTime(d.At()); err != nil {
			return err
		}
		n.captured[i].At = d.At()
		n.turn.Sent = append(n.turn.Sent, n.captured[i])
		n.captured = slices.Delete(n.captured, i, i+1)
	}
	return nil
}
