package trace

import (
	"cmp"
	"slices"
	"time"
)

// A Link joins two nodes of a topology. A is less than B.
type Link struct {
	A, B int
	// LossAB and LossBA are the chances that a frame from A to B, or from B to A, is lost.
	LossAB, LossBA float64
	// AB and BA are what else the file says of each direction.
	AB, BA Direction
}

// OneWay reports whether the link lacks one of its directions.
func (l Link) OneWay() bool { return l.AB.Absent || l.BA.Absent }

// A Direction is one way along a link. The zero value leaves all to the radio.
type Direction struct {
	// Absent says that the link runs only the other way. The loss is then 1.
	Absent bool
	// Delay is the link's latency, if HasDelay.
	Delay    time.Duration
	HasDelay bool
	// Rate is its bandwidth in bits a second, or 0.
	Rate float64
}

// A topologyReader makes a topology of the nodes and links that a format gives it as objects.
type topologyReader struct {
	*loader
	// metric and protocol are NetJSON's, in upper and lower case.
	metric, protocol string
	// declares says that the file has a list of nodes, and declared has those in it.
	declares bool
	declared map[*node]bool
	// owners has the node of each further address, or nil for one that several claim.
	owners map[string]*node
	spots  map[*node]*spot
	listed []listing
	held   []heldLink
	shares map[string]shareField
	// endMissing is the refusal of the first link that lacks an end, for a file with no better one.
	endMissing error
	// unused has the fields that a warning has named.
	unused map[string]bool
}

func newTopologyReader(l *loader) *topologyReader {
	l.trace.Topology = true
	return &topologyReader{
		loader: l, declared: map[*node]bool{}, owners: map[string]*node{}, spots: map[*node]*spot{},
		unused: map[string]bool{}, shares: map[string]shareField{},
	}
}

func (r *topologyReader) readNode(o object) error {
	id, err := r.id("a node's id", o.take("id", "node_id"))
	if err != nil {
		return err
	}
	if len(id) == 0 {
		r.warn("a node has no id, and is left out")
		return nil
	}
	n, err := r.node(id)
	if err != nil {
		return err
	}
	if r.declared[n] {
		r.warn("the node %q is declared again, and counts once", n.id)
	}
	r.declared[n] = true
	if err := r.lift(o, "properties", "location"); err != nil {
		return err
	}
	if err := cmp.Or(r.readAddresses(n, o), r.readPosition(n, o)); err != nil {
		return err
	}
	r.warnOfUnused("node", o, harmlessInNodes)
	return nil
}

// readAddresses notes the other names that NetJSON's links may have for a node.
func (r *topologyReader) readAddresses(n *node, o object) error {
	if !o["local_addresses"].is('[') {
		return nil
	}
	return o.take("local_addresses").each(func(_ string, item value) error {
		address, err := r.id("a local address", item)
		if owner, claimed := r.owners[string(address)]; claimed && owner != n {
			r.owners[string(address)] = nil
		} else {
			r.owners[string(address)] = n
		}
		return err
	})
}

// end returns the node that a link names by its ID or by a local address.
func (r *topologyReader) end(id []byte) (*node, error) {
	owner, claimed := r.owners[string(id)]
	switch named := r.byID[string(id)]; {
	case owner != nil && named == nil:
		return owner, nil
	case owner != nil && named != owner:
		r.warn("%q is a node, and also a local address of %q; links to it go to the former", named.id, owner.id)
	case claimed && named == nil:
		r.warn("several nodes have the local address %q, so links to it go to none of them", string(id))
	}
	return r.node(id)
}

// keep puts what was read into the trace.
func (r *topologyReader) keep() error {
	if len(r.listed) == 0 && r.endMissing != nil {
		return r.endMissing
	}
	for _, h := range r.held {
		if err := r.readHeld(h); err != nil {
			return err
		}
	}
	arcs := r.joinListings()
	for _, n := range r.trace.nodes {
		if r.declares && !r.declared[n] {
			r.warnAt(n.line, "a link ends at %q, which is not among the nodes, so it is added", n.id)
		}
	}
	index := r.indexes()
	for ends, forth := range arcs {
		if a, b := index[ends[0]], index[ends[1]]; a < b {
			back := arcs[[2]*node{ends[1], ends[0]}]
			r.trace.Links = append(r.trace.Links, Link{a, b, 1 - forth.delivery, 1 - back.delivery, forth.Direction, back.Direction})
		}
	}
	slices.SortFunc(r.trace.Links, func(x, y Link) int { return cmp.Or(x.A-y.A, x.B-y.B) })
	return r.keepPositions()
}
