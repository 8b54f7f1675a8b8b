package netem

import (
	"cmp"
	"fmt"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine/sandbox"
)

// followCarriers keeps the links to an interface unwired while its node has it down, since the kernel
// logs every frame that a filter sends to a port without a carrier. With catchUp it starts from the
// ports' present state.
func (m *Medium) followCarriers(medium *sandbox.Namespace, catchUp bool) error {
	updates, done := make(chan netlink.LinkUpdate), make(chan struct{})
	err := medium.Do(func() error {
		return netlink.LinkSubscribeWithOptions(updates, done, netlink.LinkSubscribeOptions{ListExisting: catchUp})
	})
	if err != nil {
		close(done)
		return fmt.Errorf("following the ports' carriers: %w", err)
	}
	m.watching.Go(func() {
		overflowed := m.readCarriers(updates)
		close(done)
		for range updates { // The library may be sending one more.
		}
		if overflowed {
			m.note(m.followCarriers(medium, true))
		}
	})
	return nil
}

// readCarriers returns false when the medium closes, and true if the kernel had no room for an update.
func (m *Medium) readCarriers(updates <-chan netlink.LinkUpdate) bool {
	for {
		select {
		case <-m.stop:
			return false
		case u, ok := <-updates:
			if !ok {
				return true
			}
			if id := int(u.Index) - sandbox.Port(0); id >= 0 && id < len(m.ports) {
				m.note(m.setDown(m.ports[id], u.Header.Type == unix.RTM_DELLINK || u.Flags&unix.IFF_LOWER_UP == 0))
			}
		}
	}
}

func (m *Medium) setDown(p *port, down bool) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if p.down == down {
		return nil
	}
	m.readTap()
	return m.setState(p, p.silent, down)
}

// note keeps the first error for Reading.
func (m *Medium) note(err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.failure = cmp.Or(m.failure, err)
}
