package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"airbed/node/control"
)

const maxClients = 64

// A server shares one node among the clients of its socket. It gives each request an ID of its own,
// since those of two clients may clash.
type server struct {
	listener net.Listener
	handle   func(begin func() control.Request)
	writers  sync.WaitGroup

	mu      sync.Mutex
	clients map[*client]bool // whether it watches
	serial  uint64
	asked   map[uint64]asking
	// newcomer is the client whose Watch is being served. The events of that are for it alone.
	newcomer *client
	closed   bool
}

// An asking is a request that is still owed a reply, or the end of its round trips.
type asking struct {
	client     *client
	id         uint64
	roundTrips bool
	answered   bool
}

func listenControl(path string, handle func(func() control.Request)) (*server, error) {
	listener, err := listenAt(path)
	if err != nil {
		return nil, err
	}
	return &server{listener: listener, handle: handle, clients: map[*client]bool{}, asked: map[uint64]asking{}}, nil
}

func listenAt(path string) (net.Listener, error) {
	if limit := len(unix.RawSockaddrUnix{}.Path) - 1; len(path) > limit {
		return nil, fmt.Errorf("control socket %s: the path is longer than %d bytes", path, limit)
	}
	if path == "" || path[0] == '@' {
		path = "./" + path // not Linux's abstract name, which anyone can open
	}
	if err := removeStale(path); err != nil {
		return nil, fmt.Errorf("control socket %s: %w", path, err)
	}
	listener, err := listenPrivately(path)
	if err != nil {
		return nil, fmt.Errorf("control socket %s: %w", path, err)
	}
	return listener, nil
}

// listenPrivately does without net.Listen, which reads a sysctl: slow among a thousand namespaces.
func listenPrivately(path string) (net.Listener, error) {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	socket := os.NewFile(uintptr(fd), path)
	defer socket.Close()
	// Linux makes the file with the mode that the socket has, so it is never open to others.
	if err := unix.Fchmod(fd, 0o600); err != nil {
		return nil, err
	}
	if err := unix.Bind(fd, &unix.SockaddrUnix{Name: path}); err != nil {
		return nil, err
	}
	if err := unix.Listen(fd, unix.SOMAXCONN); err != nil {
		return nil, err
	}
	listener, err := net.FileListener(socket)
	if bound, ok := listener.(*net.UnixListener); ok {
		bound.SetUnlinkOnClose(true)
	}
	return listener, err
}

// removeStale removes the socket of a node that was killed, and nothing else.
func removeStale(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return errors.New("something that is no socket has that name")
	}
	conn, err := net.Dial("unix", path)
	if err == nil {
		conn.Close()
		return errors.New("another program is listening on it")
	}
	if !errors.Is(err, unix.ECONNREFUSED) {
		return err
	}
	return os.Remove(path)
}

func (s *server) accept() {
	for {
		conn, err := s.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(100 * time.Millisecond) // out of descriptors, for now
			continue
		}
		s.admit(conn)
	}
}

func (s *server) admit(conn net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		conn.Close()
		return
	}
	c := newClient(conn)
	s.writers.Go(func() {
		c.write()
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.clients, c)
	})
	if len(s.clients) >= maxClients {
		c.send(control.Message{Error: fmt.Sprintf("the node has %d clients already", maxClients)})
		c.finish()
		return
	}
	s.clients[c] = false
	c.send(control.Message{Event: control.Hello, Protocol: control.Version})
	c.owed++ // until it stops asking
	go func() {
		c.read(func(r control.Request) { s.handle(func() control.Request { return s.begin(c, r) }) })
		s.mu.Lock()
		defer s.mu.Unlock()
		c.settle()
	}()
}

func (s *server) begin(c *client, r control.Request) control.Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, here := s.clients[c]; r.Op == control.Watch {
		if s.newcomer = c; here {
			s.clients[c] = true
		}
	}
	if r.ID != 0 {
		s.serial++
		c.owed++
		s.asked[s.serial] = asking{client: c, id: r.ID, roundTrips: r.RoundTrips > 0 && (r.Op == control.Get || r.Op == control.Reach)}
		r.ID = s.serial
	}
	return r
}

func (s *server) served() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.newcomer = nil
}

func (s *server) report(m control.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch id := m.ID; {
	case m.Event == "" || m.Event == control.Exchanged:
		a, ok := s.asked[id]
		if !ok {
			return
		}
		m.ID = a.id
		a.client.send(m)
		if m.Event == control.Exchanged || !a.roundTrips || m.Outcome != control.Found {
			delete(s.asked, id)
			a.client.settle()
		} else {
			a.answered = true
			s.asked[id] = a
		}
	case s.newcomer != nil:
		s.newcomer.send(m)
	default:
		for c, watching := range s.clients {
			if watching {
				c.send(m)
			}
		}
	}
}

// abandon refuses every request that is still open, or ends its round trips.
func (s *server) abandon(reason string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, a := range s.asked {
		m := control.Message{ID: a.id, Error: reason}
		if a.answered {
			m = control.Message{ID: a.id, Event: control.Exchanged, Outcome: control.Timeout}
		}
		a.client.send(m)
		a.client.settle()
	}
	clear(s.asked)
}

// close removes the socket, and gives the clients a moment to read their last lines.
func (s *server) close() {
	s.listener.Close()
	s.mu.Lock()
	s.closed = true
	for c := range s.clients {
		_ = c.conn.SetWriteDeadline(time.Now().Add(200 * time.Millisecond)) // fails only if it is closed
		c.finish()
	}
	s.mu.Unlock()
	s.writers.Wait()
}
