// Package transfer downloads a resource's content in fragments (section 4.3). The requester drives
// it, keeps what it has when either end moves or is switched off, asks where the provider is now,
// and checks the whole against the hash in the catalog.
package transfer

import (
	"encoding/binary"
	"slices"
	"time"

	"airbed/schemes"
)

const (
	// FragmentSize lets a fragment and its headers fit in one frame.
	FragmentSize = 1200
	// window is how many fragments may be on their way. More would queue ahead of handoffs.
	window = 15
	// A provider tells the last maxClients requesters of a move, for clientMemory after they asked.
	maxClients   = 64
	clientMemory = 10 * time.Second
)

// A Port is a station's node.
type Port interface {
	// Peer is the node's responsible super peer, or 0 while it has none.
	Peer() schemes.NodeID
	// Content returns what the node shares under a key, and its hash.
	Content(key string) (content, hash []byte)
}

// A Station is one node's downloads and uploads.
type Station struct {
	host schemes.Host
	port Port
	// patience is how long a download goes on without progress.
	patience  time.Duration
	downloads []*download
	clients   []client
}

// A client has lately fetched from this node.
type client struct {
	at   Endpoint
	key  string
	last time.Duration
}

// NewStation makes a station that gives up a download after patience without progress.
func NewStation(host schemes.Host, port Port, patience time.Duration) *Station {
	return &Station{host: host, port: port, patience: patience}
}

// Receive takes in a parcel for this node.
func (s *Station) Receive(p Parcel) {
	if p.Kind == Fetch {
		s.serve(p)
		return
	}
	for _, d := range slices.Clone(s.downloads) {
		d.receive(p)
	}
}

// Attached says that this node can be found through a new super peer.
func (s *Station) Attached() {
	for _, c := range s.clients {
		if s.host.Now()-c.last < clientMemory {
			s.send(Parcel{To: c.at, Kind: Moved, Key: c.key})
		}
	}
	for _, d := range slices.Clone(s.downloads) {
		d.resume()
	}
}

func (s *Station) serve(p Parcel) {
	content, hash := s.port.Content(p.Key)
	if len(content) == 0 || tag(hash) != p.Tag {
		s.send(Parcel{To: p.From, Kind: Gone, Key: p.Key, Tag: p.Tag})
		return
	}
	s.clients = slices.DeleteFunc(s.clients, func(c client) bool { return c.at.Node == p.From.Node && c.key == p.Key })
	s.clients = append(s.clients[max(0, len(s.clients)+1-maxClients):], client{p.From, p.Key, s.host.Now()})
	for _, index := range p.Indexes[:min(len(p.Indexes), window)] {
		if index < uint32(fragmentCount(len(content))) {
			start := int(index) * FragmentSize
			data := content[start:min(start+FragmentSize, len(content))]
			s.send(Parcel{To: p.From, Kind: Fragment, Tag: p.Tag, Indexes: []uint32{index}, Data: data})
		}
	}
}

func (s *Station) send(p Parcel) {
	p.From = Endpoint{Node: s.host.Self(), Peer: s.port.Peer()}
	if p.From.Peer != 0 {
		s.host.Send(p.From.Peer, p.Message(), nil)
	}
}

func fragmentCount(size int) int { return (size + FragmentSize - 1) / FragmentSize }

func tag(hash []byte) uint64 {
	if len(hash) < 8 {
		return 0
	}
	return binary.BigEndian.Uint64(hash)
}
