package lookup_test

import (
	"bufio"
	"encoding/json"
	"flag"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"airbed/node/control"
)

// foreignName makes the test binary a node with a protocol of its own. The scheme's name says how it behaves.
const foreignName = "foreign-node"

var behaviors = []string{"honest", "pathless", "unchecked", "lazy", "ends", "neighbor", "inventor", "hoarder", "mute"}

func init() {
	if filepath.Base(os.Args[0]) != foreignName {
		return
	}
	if len(os.Args) == 2 {
		var all []map[string]string
		for _, name := range behaviors {
			all = append(all, map[string]string{"name": name})
		}
		must(json.NewEncoder(os.Stdout).Encode(all))
	} else {
		runForeignNode()
	}
	os.Exit(0)
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}

// A foreignNode keeps a key with its publisher, and floods queries.
type foreignNode struct {
	sync.Mutex
	control.Config
	radio     *net.UDPConn
	port      uint16
	say       func(control.Message)
	store     map[string]string
	seen      map[string]bool
	forwarded uint64
}

type foreignQuery struct {
	ID         uint64
	Key, Value string
	Path       []netip.Addr
}

func runForeignNode() {
	flags := flag.NewFlagSet(foreignName, flag.ExitOnError)
	_, socket, config := flags.String("interface", "", ""), flags.String("control", "", ""), flags.String("config", "", "")
	must(flags.Parse(os.Args[1:]))
	n := &foreignNode{port: 7471, store: map[string]string{}, seen: map[string]bool{}}
	text, err := os.ReadFile(*config)
	must(err)
	must(json.Unmarshal(text, &n.Config))
	if n.Scheme == "unchecked" {
		n.port = 7470
	}
	n.radio, err = net.ListenUDP("udp4", &net.UDPAddr{Port: int(n.port)})
	must(err)
	listener, err := net.Listen("unix", *socket)
	must(err)
	conn, err := listener.Accept()
	must(err)
	n.say = func(m control.Message) { _ = json.NewEncoder(conn).Encode(m) } // The run may have ended.
	n.say(control.Message{Event: control.Hello, Protocol: control.Version})
	go n.listen()
	for lines := bufio.NewScanner(conn); lines.Scan(); {
		var r control.Request
		must(json.Unmarshal(lines.Bytes(), &r))
		n.Lock()
		n.serve(r)
		n.Unlock()
	}
	time.Sleep(time.Minute)
}

func (n *foreignNode) listen() {
	for datagram := make([]byte, 2048); ; {
		size, err := n.radio.Read(datagram)
		must(err)
		var q foreignQuery
		must(json.Unmarshal(datagram[:size], &q))
		n.Lock()
		if q.Value == "" {
			n.ask(q)
		} else {
			n.answer(q)
		}
		n.Unlock()
	}
}

func (n *foreignNode) send(q foreignQuery, to netip.Addr) {
	datagram, _ := json.Marshal(q)
	_, err := n.radio.WriteToUDPAddrPort(datagram, netip.AddrPortFrom(to, n.port))
	must(err)
}

// shared is where the cheats pass a key's value and publisher to each other.
func shared(key string) string { return filepath.Join("..", key) }

func (n *foreignNode) serve(r control.Request) {
	switch r.Op {
	case control.Watch:
		n.say(control.Message{Event: control.Ready})
	case control.Put:
		n.store[r.Key] = r.Value
		text, _ := json.Marshal(foreignQuery{Value: r.Value, Path: []netip.Addr{n.Address}})
		must(os.WriteFile(shared(r.Key), text, 0o644))
		n.say(control.Message{Event: control.Stored, Key: r.Key})
		n.say(control.Message{ID: r.ID, Outcome: control.Found})
	case control.Inspect:
		if n.Scheme == "lazy" {
			n.forwarded = 0
		}
		n.say(control.Message{ID: r.ID, Status: &control.Status{Forwarded: n.forwarded}})
	case control.Get:
		if slices.Contains([]string{"inventor", "hoarder", "mute"}, n.Scheme) {
			n.peek(r)
		} else {
			n.ask(foreignQuery{ID: r.ID, Key: r.Key})
		}
	}
}

// peek answers without sending a frame.
func (n *foreignNode) peek(r control.Request) {
	var published foreignQuery
	text, err := os.ReadFile(shared(r.Key))
	must(err)
	must(json.Unmarshal(text, &published))
	m := control.Message{ID: r.ID, Outcome: control.Found, Value: published.Value, Path: []netip.Addr{n.Address}}
	switch n.Scheme {
	case "mute":
		m.Path = nil
	case "hoarder":
		n.say(control.Message{Event: control.Stored, Key: r.Key})
	default:
		// The nodes stand in a row, so this is the very path that a query would take.
		for at := n.Address; at != published.Path[0]; m.Path = append(m.Path, at) {
			if at.Less(published.Path[0]) {
				at = at.Next()
			} else {
				at = at.Prev()
			}
		}
	}
	n.say(m)
}

func (n *foreignNode) ask(q foreignQuery) {
	q.Path = append(q.Path, n.Address)
	id := fmt.Sprint(q.Path[0], q.ID)
	if n.seen[id] {
		return
	}
	n.seen[id] = true
	if q.Value = n.store[q.Key]; q.Value != "" {
		n.answer(q)
		return
	}
	n.forwarded++
	n.send(q, netip.AddrFrom4([4]byte{255, 255, 255, 255}))
}

func (n *foreignNode) answer(q foreignQuery) {
	if at := slices.Index(q.Path, n.Address); at > 0 {
		n.send(q, q.Path[at-1])
		return
	}
	switch last := len(q.Path) - 1; n.Scheme {
	case "pathless":
		q.Path = nil
	case "ends":
		q.Path = slices.Compact([]netip.Addr{q.Path[0], q.Path[last]})
	case "neighbor":
		q.Path = q.Path[:min(2, last+1)]
	}
	n.say(control.Message{ID: q.ID, Outcome: control.Found, Value: q.Value, Path: q.Path})
}
