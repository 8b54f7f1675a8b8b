package traffic

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"airbed/testbed/internal/workload"
)

const (
	bulk = 128 << 10
	// redial is the pause after a connection has failed. One that gets no answer is left to the kernel's backoff.
	redial = 100 * time.Millisecond
)

// tcp sends through one connection at a time, and makes another if that breaks.
type tcp struct {
	*flow
	hosts    *workload.Run
	listener net.Listener
	closed   context.Context
	cancel   context.CancelFunc
}

func openTCP(r *workload.Run, f *flow) (transport, error) {
	t := &tcp{flow: f, hosts: r}
	config := net.ListenConfig{KeepAlive: -1}
	config.SetMultipathTCP(false)
	err := r.Within(f.to.node, func() (err error) {
		t.listener, err = config.Listen(context.Background(), "tcp", fmt.Sprint(":", f.port))
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("traffic: listening in %s: %w", f.To, err)
	}
	t.closed, t.cancel = context.WithCancel(context.Background())
	return t, nil
}

func (t *tcp) send(ctx context.Context) {
	ctx, cancel := context.WithDeadline(ctx, t.zero.Add(t.end))
	defer cancel()
	for ctx.Err() == nil {
		if conn := t.dial(ctx); conn != nil {
			t.fill(ctx, conn)
		}
		select {
		case <-ctx.Done():
		case <-time.After(redial):
		}
	}
}

// dial returns nil if it fails, which on a network without a route is to be expected.
func (t *tcp) dial(ctx context.Context) (conn *net.TCPConn) {
	from, to := t.from.address.Load(), t.to.address.Load()
	if from == nil || to == nil {
		return nil
	}
	dialer := net.Dialer{KeepAlive: -1}
	_ = t.hosts.Within(t.from.node, func() (err error) {
		conn, err = dialer.DialTCP(ctx, "tcp", netip.AddrPortFrom(*from, 0), netip.AddrPortFrom(*to, uint16(t.port)))
		return err
	})
	return conn
}

func (t *tcp) fill(ctx context.Context, conn *net.TCPConn) {
	// What is unsent at the end must not go on taking the channel.
	_ = conn.SetLinger(0) // fails only if it is closed
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if t.Rate == 0 {
		_ = conn.SetNoDelay(false) // likewise
		for payload := make([]byte, bulk); ; {
			if _, err := conn.Write(payload); err != nil {
				return
			}
		}
	}
	var err error
	payload := make([]byte, t.Size)
	t.pace(ctx, func(uint64) bool {
		_, err = conn.Write(payload)
		return err == nil
	})
	if err == nil {
		<-ctx.Done()
	}
}

func (t *tcp) receive() {
	var readers sync.WaitGroup
	defer readers.Wait()
	for {
		conn, err := t.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(redial)
			continue
		}
		readers.Go(func() {
			defer conn.Close()
			defer context.AfterFunc(t.closed, func() { conn.Close() })()
			for buffer := make([]byte, bulk); ; {
				n, err := conn.Read(buffer)
				if err != nil {
					return
				}
				t.arrived(time.Now(), n)
			}
		})
	}
}

func (t *tcp) close() {
	t.cancel()
	t.listener.Close()
}
