package emulator

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"syscall"
	"time"

	"airbed/node/control"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/engine/tap"
	"airbed/testbed/internal/network"
)

// A Site is where real programs run, whatever clock they run on: the nodes' namespaces, folders and
// logs, and the socket of airbed exec.
type Site struct {
	spec    engine.Spec
	network *sandbox.Network
	ring    *tap.Ring
	nodes   []*node
	// private holds the sockets and the nodes' configurations.
	private  string
	devNull  *os.File
	commands *commandServer
	// spawning lets a few programs start at a time.
	spawning chan struct{}
	// check takes an error that has no caller to go to, or nil, on any goroutine.
	check func(error)
	// closing ends when the site begins to close, which then waits for tasks.
	closing  context.Context
	shutDown context.CancelFunc
	tasks    sync.WaitGroup
}

// OpenSite builds the namespaces, joined by nothing, and serves [RunIn] until Close. failed is told of
// errors that have no caller to go to.
func OpenSite(ctx context.Context, spec engine.Spec, wiring sandbox.Wiring, failed func(error)) (*Site, error) {
	if !sandbox.Inside() {
		return nil, errors.New("real programs can only be run inside the sandbox")
	}
	if err := Check(spec, Limits()); err != nil {
		return nil, err
	}
	s := &Site{spec: spec, spawning: make(chan struct{}, 8), check: func(err error) {
		if err != nil {
			failed(err)
		}
	}}
	// Go holds one of its processors from fork to exec, so the rest of the run needs more to be left.
	runtime.GOMAXPROCS(runtime.NumCPU() + cap(s.spawning))
	s.closing, s.shutDown = context.WithCancel(context.Background())
	if err := s.build(ctx, wiring); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Site) build(ctx context.Context, wiring sandbox.Wiring) (err error) {
	inside, _ := sandbox.Private()
	if s.private, err = os.MkdirTemp(inside, ""); err != nil {
		return err
	}
	if s.devNull, err = os.Open(os.DevNull); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(s.spec.Dir, "logs"), 0o777); err != nil {
		return err
	}
	if s.network, err = sandbox.NewNetwork(s.spec.Layout, wiring); err != nil {
		return err
	}
	// The namespaces leave a processor idle while they wait for each other.
	nodes, furnished := make([]*node, len(s.spec.Nodes)), make(chan error)
	go func() {
		var err error
		s.ring, err = tap.NewRing(s.network.Medium)
		furnished <- err
	}()
	go func() { furnished <- s.makeFolders(nodes) }()
	if err := cmp.Or(s.network.AddStations(ctx, s.spec.Nodes, append([]string{s.spec.Dir}, s.spec.Keep...)), <-furnished, <-furnished); err != nil {
		return err
	}
	for i, n := range nodes {
		n.Station = s.network.Stations[i]
	}
	s.nodes = nodes
	s.commands, err = s.serveCommands()
	return err
}

// makeFolders fills in each node with its folders and its log.
func (s *Site) makeFolders(nodes []*node) (err error) {
	logLimit := min(maxLog, maxLogs/int64(len(nodes)))
	for i, spec := range s.spec.Nodes {
		n := &node{index: i, private: fmt.Sprintf("%s/%d", s.private, i)}
		if err := errors.Join(os.MkdirAll(spec.Dir, 0o777), os.Mkdir(n.private, 0o700)); err != nil {
			return err
		}
		if n.log, err = createLog(s.logPath(spec.Name), logLimit); err != nil {
			return err
		}
		nodes[i] = n
	}
	return nil
}

// Network returns the namespaces.
func (s *Site) Network() *sandbox.Network { return s.network }

// Ring returns the socket for a tap on the nodes' ports.
func (s *Site) Ring() *tap.Ring { return s.ring }

func (s *Site) logPath(name string) string { return filepath.Join(s.spec.Dir, "logs", name+".log") }

// startBinary starts the node binary in a node whose last has ended.
func (s *Site) startBinary(n *node, cfg control.Config, nice int) (*job, error) {
	cfg.Data = n.Dir
	text, err := json.Marshal(cfg)
	if err != nil {
		return nil, err
	}
	config := n.private + "/config.json"
	if err := os.WriteFile(config, text, 0o600); err != nil {
		return nil, err
	}
	if err := syscall.Unlink(n.controlSocket()); err != nil && !errors.Is(err, syscall.ENOENT) {
		return nil, fmt.Errorf("removing the old control socket: %w", err)
	}
	// One processor each keeps a thousand Go programs to a few threads and little memory.
	program, err := n.program(
		[]string{s.spec.NodeBinary, "--interface", network.MainName, "--control", n.controlSocket(), "--config", config},
		setVariable(os.Environ(), "GOMAXPROCS", "1"))
	if err != nil {
		return nil, err
	}
	// Go's monitor thread polls from 20 µs on while its process waits for a processor, so a run queue feeds
	// itself. The node's own timers are a timerfd, which has no slack.
	if program.Sysfs, program.Nice, program.TimerSlack = false, nice, 500*time.Microsecond; nice > 0 {
		program.TimerSlack = 5 * time.Millisecond
	}
	return s.startLogged(n, program, n.log, n.Also)
}

// A Binary is a node binary that another engine has started at a site.
type Binary struct {
	job *job
	// Socket is where it is to listen, and Exited ends when it has.
	Socket string
	Exited context.Context
}

// Start starts the node binary in a node whose last has been ended.
func (s *Site) Start(node int, cfg control.Config) (*Binary, error) {
	j, err := s.startBinary(s.nodes[node], cfg, 0)
	if err != nil {
		return nil, err
	}
	return &Binary{j, s.nodes[node].controlSocket(), j.exited}, nil
}

// Err is how it has exited.
func (b *Binary) Err() error { return b.job.err }

// Flush brings its log up to date.
func (b *Binary) Flush() error { return b.job.output.flush() }

// Kill does not wait.
func (b *Binary) Kill() { b.job.Signal(syscall.SIGKILL) }

// End kills it with its children, and waits for that. Its error is the log's.
func (b *Binary) End() error { return b.job.close() }

// endTasks ends the commands, and waits for all that has been started with the site's tasks.
func (s *Site) endTasks() {
	s.shutDown()
	if s.commands != nil {
		s.commands.close()
		s.commands = nil
	}
	s.tasks.Wait()
}

// Close lets the namespaces go.
func (s *Site) Close() error {
	s.endTasks()
	if s.ring != nil {
		s.ring.Close()
	}
	if s.network != nil {
		s.network.Close()
	}
	s.devNull.Close()
	return os.RemoveAll(s.private)
}
