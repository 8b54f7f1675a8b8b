package node

import (
	"time"

	"airbed/node/control"
	"airbed/node/internal/peer"
	"airbed/schemes"
)

// A Core is a node as a state machine. One goroutine calls it. Each now is the time since it was
// made, and after each call, Next may have changed.
type Core struct{ peer *peer.Peer }

// NewCore starts the scheme that cfg names among the definitions. It may use out before it returns.
func NewCore(cfg control.Config, definitions []schemes.Definition, out Output) (*Core, error) {
	p, err := peer.New(cfg, definitions, out)
	if err != nil {
		return nil, err
	}
	return &Core{p}, nil
}

// Receive takes a datagram that came to the class's port. The core may keep it, and never writes to it.
func (c *Core) Receive(now time.Duration, from schemes.NodeID, class schemes.Class, datagram []byte) {
	c.peer.Hear(now, from, class, datagram, 0)
}

// Hear is Receive with the datagram's signal, as [control.Config.Signal] has it, or 0.
func (c *Core) Hear(now time.Duration, from schemes.NodeID, class schemes.Class, datagram []byte, rcpi uint8) {
	c.peer.Hear(now, from, class, datagram, rcpi)
}

// Handle serves a request. Events are reported whether or not there has been a Watch.
func (c *Core) Handle(now time.Duration, r control.Request) { c.peer.Handle(now, r) }

// Advance does work that is due. If there is very much, Next says that some still is.
func (c *Core) Advance(now time.Duration) { c.peer.Advance(now) }

// Next is when Advance must be called, if ever.
func (c *Core) Next() (time.Duration, bool) { return c.peer.Next() }

// Leave starts a graceful leave, which takes under two seconds.
func (c *Core) Leave(now time.Duration) { c.peer.Leave(now) }

// Left reports whether the leave is over, after which the core does nothing.
func (c *Core) Left() bool { return c.peer.Left() }

// Dozes is how many more broadcasts of control traffic the core would only keep for later. Its owner
// may hold so many back until the next other input.
func (c *Core) Dozes() int { return c.peer.Dozes() }
