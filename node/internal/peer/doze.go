package peer

import (
	"airbed/internal/wire"
	"airbed/schemes"
)

// maxUnheard broadcasts wake a dozing leaf after all.
const maxUnheard = 1024

type broadcast struct {
	from     schemes.NodeID
	datagram []byte
	rcpi     uint8
}

// Dozing reports whether control broadcasts can wait for the node's next input. The node makes them
// wait, so it behaves alike whether its owner passes them on at once or only before that input.
func (p *Peer) Dozing() bool { return p.dozer != nil && p.dozer.Dozing() }

// Dozes is how many more of them can wait.
func (p *Peer) Dozes() int {
	if !p.Dozing() {
		return 0
	}
	return maxUnheard - len(p.unheard)
}

// dozeThrough keeps a datagram for later, if it can wait.
func (p *Peer) dozeThrough(from schemes.NodeID, class schemes.Class, datagram []byte, rcpi uint8) bool {
	if !p.Dozing() || class != schemes.Upkeep || !wire.Unanswered(datagram) || len(p.unheard) >= maxUnheard {
		return false
	}
	p.unheard = append(p.unheard, broadcast{from, datagram, rcpi})
	return true
}

func (p *Peer) hearUnheard() {
	if len(p.unheard) == 0 {
		return
	}
	for _, b := range p.unheard {
		p.link.Hear(b.from, schemes.Upkeep, b.datagram, b.rcpi)
		p.drain()
	}
	clear(p.unheard)
	p.unheard = p.unheard[:0]
	p.link.SweepSoon()
}
