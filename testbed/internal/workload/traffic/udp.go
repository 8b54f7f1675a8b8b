package traffic

import (
	"context"
	"time"

	"airbed/testbed/internal/workload"
)

// udp sends at a constant rate, whatever arrives.
type udp struct {
	*flow
	sender, receiver *socket
}

func openUDP(r *workload.Run, f *flow) (transport, error) {
	sender, err := openSocket(r, f.from.node, 0)
	if err != nil {
		return nil, err
	}
	receiver, err := openSocket(r, f.to.node, f.port)
	if err != nil {
		sender.Close()
		return nil, err
	}
	return &udp{f, sender, receiver}, nil
}

func (u *udp) send(ctx context.Context) {
	payload := make([]byte, u.Size)
	u.pace(ctx, func(number uint64) bool {
		u.mu.Lock()
		u.sent++
		u.mu.Unlock()
		if to := u.to.address.Load(); to != nil {
			u.sender.send(payload, number, *to, u.port)
		}
		return true
	})
}

func (u *udp) receive() {
	// Each place has the last number that fell on it, and one more. A duplicate comes well within so many.
	latest := make([]uint64, 4096)
	u.receiver.receive(int(u.Size), func(number uint64, at time.Time) {
		if place := &latest[number%uint64(len(latest))]; *place != number+1 {
			*place = number + 1
			u.arrived(at, int(u.Size))
		}
	})
}

func (u *udp) close() {
	u.sender.Close()
	u.receiver.Close()
}
