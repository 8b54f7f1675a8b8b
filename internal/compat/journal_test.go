//go:build release

package compat

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"airbed/node/control"
)

// The release's node is killed amid a download, and this tree's must go on from every fragment of it.
func TestJournal(t *testing.T) {
	content := make([]byte, 400_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content) // it never fails
	download := control.Request{Op: control.Download, Key: "film"}

	eachRelease(t, func(t *testing.T, release tree) {
		// A short path, for the sockets' sake.
		home, err := os.MkdirTemp("", "airbed")
		must(t, err)
		t.Cleanup(func() { os.RemoveAll(home) })
		// The nodes work in home, so that their data outlasts the run.
		offer := func(tr tree, out folder) (*process, *client) {
			cmd := tr.command(t, "airbed", "run", "testdata/download.yaml", "--engine", "air", "--out", string(out))
			cmd.Env = append(cmd.Env, "NODES_HOME="+home)
			run := start(t, cmd)
			provider := dial(run, filepath.Join(home, "leaves-0.sock"))
			requester := dial(run, filepath.Join(home, "leaves-1.sock"))
			run.await("the content's being stored", func() bool {
				return provider.ask(control.Request{Op: control.Put, Key: download.Key, Value: "a film", Content: content}).Outcome == control.Found
			})
			run.await("the content's being found", func() bool {
				return requester.ask(control.Request{Op: control.Get, Key: download.Key}).Outcome == control.Found
			})
			return run, requester
		}

		run, requester := offer(release, newFolder(t))
		requester.send(download)
		run.await("50 fragments", func() bool { return fragments(home) >= 50 })
		run.kill()
		requester.awaitEnd()
		saved := fragments(home)

		out := newFolder(t)
		run, requester = offer(current, out)
		reply := requester.ask(download)
		if reply.Outcome != control.Found || reply.SHA256 != fmt.Sprintf("%x", sha256.Sum256(content)) {
			t.Errorf("the download ended with %+v", reply)
		}
		must(t, run.cmd.Process.Signal(os.Interrupt))
		run.expect(exitInterrupted)
		log := out.read(t, "logs/leaves-1.log")
		if !bytes.Contains(log, fmt.Appendf(nil, "with %d of ", saved)) {
			t.Errorf("the node did not resume with the %d fragments in its journal:\n%s", saved, log)
		}
	})
}

// fragments counts the whole records in the requester's journal, by the format in docs/node.md.
func fragments(home string) (records int) {
	const recordHead = 8
	journals, _ := filepath.Glob(filepath.Join(home, "leaves-1", "*.journal"))
	for _, journal := range journals {
		file, _ := os.ReadFile(journal)
		_, rest, _ := bytes.Cut(file, []byte("\n"))
		for len(rest) >= recordHead {
			size := recordHead + int(binary.BigEndian.Uint32(rest))
			if size > len(rest) {
				break
			}
			rest = rest[size:]
			records++
		}
	}
	return records
}

// A client speaks the control protocol to one node, a request at a time.
type client struct {
	t       *testing.T
	conn    net.Conn
	replies *json.Decoder
	lastID  uint64
}

func dial(run *process, socket string) *client {
	var conn net.Conn
	run.await(socket, func() bool {
		var err error
		conn, err = net.Dial("unix", socket)
		return err == nil
	})
	run.t.Cleanup(func() { conn.Close() })
	must(run.t, conn.SetDeadline(time.Now().Add(patience)))
	return &client{t: run.t, conn: conn, replies: json.NewDecoder(conn)}
}

func (c *client) send(r control.Request) {
	c.lastID++
	r.ID, r.TimeoutMS = c.lastID, float64((patience / 2).Milliseconds())
	must(c.t, json.NewEncoder(c.conn).Encode(r))
}

func (c *client) ask(r control.Request) control.Message {
	c.send(r)
	for {
		var m control.Message
		must(c.t, c.replies.Decode(&m))
		if m.ID == c.lastID && m.Event == "" {
			return m
		}
	}
}

// awaitEnd returns when the node has gone, and so writes no more.
func (c *client) awaitEnd() {
	_, err := io.Copy(io.Discard, c.conn)
	must(c.t, err)
}
