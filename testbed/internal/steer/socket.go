package steer

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"airbed/testbed/internal/results"
)

// addressFile, in the results folder, names the socket for as long as the run serves it, and the run. The
// socket is reached through /proc, where no path is too long, only the owner can go, and a kill leaves nothing.
const addressFile = ".steer"

// addressForm keeps a results folder from elsewhere from pointing us at some other socket.
var addressForm = regexp.MustCompile(`^(/proc/\d+/fd/\d+(?:/steer\.sock)?) (\w+)\n$`)

// A call is a request as it crosses the socket. Run keeps it from a later run that has the same address.
type call struct {
	Run string
	Request
}

// Serve takes requests for the run in dir, until stop. A run in the sandbox gives its private folder's two paths.
func (d *Desk) Serve(dir, inside, outside string) (stop func(), err error) {
	listener, address, release, err := listen(inside, outside)
	if err != nil {
		return nil, err
	}
	run, file := rand.Text(), filepath.Join(dir, addressFile)
	var serving sync.WaitGroup
	stop = func() {
		os.Remove(file)
		listener.Close()
		d.Close()
		serving.Wait()
		release()
	}
	if err := results.WriteFile(file, []byte(address+" "+run+"\n")); err != nil {
		stop()
		return nil, err
	}
	serving.Go(func() {
		for d.closed.Err() == nil {
			if conn, err := listener.Accept(); err == nil {
				serving.Go(func() { d.serve(conn, run) })
			} else if !errors.Is(err, net.ErrClosed) {
				time.Sleep(10 * time.Millisecond) // out of descriptors, which may pass
			} else {
				return
			}
		}
	})
	return stop, nil
}

func listen(inside, outside string) (l net.Listener, address string, release func(), err error) {
	const name = "/steer.sock"
	if inside != "" {
		l, err = net.Listen("unix", inside+name)
		return l, outside + name, func() {}, err
	}
	// The socket loses its name at once, and stays in reach through a descriptor of this process.
	scratch, err := os.MkdirTemp("", "airbed-steer-")
	if err != nil {
		return nil, "", nil, err
	}
	defer os.RemoveAll(scratch)
	folder, err := os.Open(scratch)
	if err != nil {
		return nil, "", nil, err
	}
	defer folder.Close()
	socket, err := net.ListenUnix("unix", &net.UnixAddr{Name: fmt.Sprint("/proc/self/fd/", folder.Fd(), name)})
	if err != nil {
		return nil, "", nil, err
	}
	socket.SetUnlinkOnClose(false)
	fd, err := unix.Open(scratch+name, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, "", nil, errors.Join(err, socket.Close())
	}
	return socket, fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), fd), func() { unix.Close(fd) }, nil
}

func (d *Desk) serve(conn net.Conn, run string) {
	defer conn.Close()
	// A client that says or reads nothing must not hold up the end.
	defer context.AfterFunc(d.closed, func() {
		_ = errors.Join(conn.SetReadDeadline(time.Now()), conn.SetWriteDeadline(time.Now().Add(time.Second))) // It may have gone.
	})()
	var c call
	reply := Reply{Ended: true}
	if err := json.NewDecoder(io.LimitReader(conn, 8*MaxEvent)).Decode(&c); err != nil && d.closed.Err() == nil {
		reply = Reply{Error: "reading the request: " + err.Error()}
	} else if err == nil && c.Run == run {
		ctx, hungUp := context.WithCancel(context.Background())
		defer hungUp()
		go func() {
			if _, err := io.Copy(io.Discard, conn); !errors.Is(err, os.ErrDeadlineExceeded) {
				hungUp()
			}
		}()
		reply = d.Ask(ctx, c.Request)
	}
	_ = json.NewEncoder(conn).Encode(reply) // The client may have gone.
}

// ErrIdle is matched by the error for a folder that no run is writing to.
var ErrIdle = errors.New("no scenario is running")

// Call asks the run that is writing to dir.
func Call(ctx context.Context, dir string, r Request) (Reply, error) {
	idle := fmt.Errorf("%w in %s; airbed run --hold keeps one up, and --speed slows virtual time", ErrIdle, dir)
	text, err := os.ReadFile(filepath.Join(dir, addressFile))
	address := addressForm.FindStringSubmatch(string(text))
	if _, absent := os.Stat(dir); errors.Is(absent, fs.ErrNotExist) {
		return Reply{}, fmt.Errorf("%w in %s: there is no such folder", ErrIdle, dir)
	} else if errors.Is(err, fs.ErrPermission) {
		return Reply{}, err
	} else if address == nil {
		return Reply{}, idle
	}
	conn, err := net.Dial("unix", address[1])
	if errors.Is(err, fs.ErrPermission) {
		return Reply{}, fmt.Errorf("the run in %s is another user's; if it was started with sudo, use sudo here too", dir)
	} else if err != nil {
		return Reply{}, idle
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	var reply Reply
	if err = json.NewEncoder(conn).Encode(call{address[2], r}); err == nil {
		err = json.NewDecoder(conn).Decode(&reply)
	}
	switch {
	case ctx.Err() != nil:
		return reply, ctx.Err()
	case err != nil:
		return reply, ErrEnded
	}
	return reply, reply.Err()
}
