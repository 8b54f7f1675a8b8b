package emulator

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"airbed/node/control"
	"airbed/testbed/internal/engine"
)

const (
	// maxLine bounds a line from a node, and maxUnread what a node may leave unread.
	maxLine   = 4 << 20
	maxUnread = 64 << 20
	// hangUpGrace is how long a node may outlive its control connection, or the other way round.
	hangUpGrace = time.Second
)

// A client writes requests to a node without ever making the run wait.
type client struct {
	conn    net.Conn
	mu      sync.Mutex
	pending []byte
	writing bool
	err     error
}

func (c *client) send(r control.Request) {
	line, err := json.Marshal(r)
	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil && len(c.pending) > maxUnread {
		err = errors.New("it does not read its requests")
	}
	if err != nil {
		c.err = err
		c.conn.Close()
		return
	}
	c.pending = append(append(c.pending, line...), '\n')
	if !c.writing {
		c.writing = true
		go c.write()
	}
}

func (c *client) write() {
	for {
		c.mu.Lock()
		lines := c.pending
		c.pending, c.writing = nil, len(lines) > 0
		c.mu.Unlock()
		if len(lines) == 0 {
			return
		}
		_, _ = c.conn.Write(lines) // the reader sees a broken connection too
	}
}

// listen reports what a node says until it ends, and returns how it broke the protocol, if it did.
func (e *emulator) listen(n *node, l *life, j *job) error {
	// Nothing can be asked of a node before that, and calls to those still starting would slow them.
	select {
	case <-e.opening.over:
	case <-j.exited.Done():
	}
	// However many nodes are slow to listen, the controller tries about 1,000 times a second.
	conn := dial(j.exited, n.controlSocket(), time.Duration(max(50, len(e.nodes)))*time.Millisecond)
	if conn == nil {
		return nil
	}
	defer conn.Close()
	// A child that has escaped may hold the other end open.
	defer context.AfterFunc(j.exited, func() { _ = conn.SetReadDeadline(time.Now().Add(hangUpGrace)) })()

	c := &client{conn: conn}
	err := readMessages(conn, func() {
		l.client.Store(c)
		e.emit(engine.Event{Kind: engine.Connected, Node: n.index})
	}, func(m control.Message) {
		if m.Event == control.Ready || m.Event == control.Unready {
			e.opening.setReady(n, m.Event == control.Ready)
		}
		e.emit(engine.Event{Kind: engine.Reported, Node: n.index, Message: m})
	})
	l.client.Store(nil)
	c.mu.Lock()
	err = errors.Join(err, c.err)
	c.mu.Unlock()
	if err == nil {
		select {
		case <-j.exited.Done():
			return nil
		case <-l.stopped.Done():
			return nil
		case <-time.After(hangUpGrace):
			err = errors.New("it closed the connection and kept running")
		}
	}
	return fmt.Errorf("broke the control protocol: %w", err)
}

// dial waits for a node to listen, and returns nil if it exits first.
func dial(exited context.Context, socket string, longestPause time.Duration) net.Conn {
	for pause := longestPause / 16; ; pause = min(2*pause, longestPause) {
		select {
		case <-exited.Done():
			return nil
		case <-time.After(pause):
		}
		if conn, err := net.Dial("unix", socket); err == nil {
			return conn
		}
	}
}

// readMessages reads until the connection ends or the node says something wrong.
func readMessages(conn io.Reader, greeted func(), report func(control.Message)) error {
	lines := bufio.NewScanner(conn)
	lines.Buffer(nil, maxLine)
	// A node that dies in mid-line has crashed, which says more than the half line does.
	lines.Split(func(data []byte, _ bool) (int, []byte, error) { return bufio.ScanLines(data, false) })
	for first := true; lines.Scan(); {
		line := lines.Bytes()
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		var m control.Message
		if err := json.Unmarshal(line, &m); err != nil {
			return fmt.Errorf("it sent %.80q: %w", line, err)
		}
		switch {
		case !first:
			report(m)
		case m.Event != control.Hello:
			return fmt.Errorf("its first line is %.80q, and not a hello", line)
		case m.Protocol != control.Version:
			return fmt.Errorf("it speaks version %d, and this airbed speaks version %d", m.Protocol, control.Version)
		default:
			first = false
			greeted()
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("it sent a line of more than %d MiB", maxLine>>20)
	}
	return nil
}
