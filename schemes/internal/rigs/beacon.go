package rigs

import (
	"errors"

	"airbed/schemes"
)

// A beacon is all that a node tells its neighbours.
type beacon struct {
	_ struct{} `cbor:",toarray"`
	// Edition counts the changes, from a random start, since a beacon may come by two ways.
	Edition uint16
	Place   place
	Census  census
	// Current is the numbering in use, and Draft the one being built to replace it.
	Current, Draft *view
	Survey         *progress
}

// A view is one node's part of a numbering: the paper's i-table.
type view struct {
	_ struct{} `cbor:",toarray"`
	// Epoch names the numbering: a generation, then 16 random bits.
	Epoch uint64
	// Total is the number of slots on the ring.
	Total uint32
	// Own is the node's interval. A guest, which came after the numbering, has none.
	Own slots
	// Branches are what each child's subtree covers. The rest of the ring lies toward the parent.
	Branches []slots
	// Vacant slots have lost their node, says the root. They fall to the next slot that has one.
	Vacant slots
	// Sound says that the root has counted the network, and has no need to replace this numbering.
	Sound bool
	// Released slots are those of nodes in the subtree that are leaving.
	Released slots
	// Grants divide a draft's interval among the children.
	Grants []grant

	// cover is Own and all of Branches.
	cover slots
}

// A grant gives a subtree its interval.
type grant struct {
	_        struct{} `cbor:",toarray"`
	Child    schemes.NodeID
	Interval slots
}

var errBeacon = errors.New("a beacon's numbers are out of range")

func decodeBeacon(raw []byte) (beacon, error) {
	b, ok := scanBeacon(raw)
	if !ok {
		var err error
		b, err = schemes.Decode[beacon](raw)
		if err != nil {
			return beacon{}, err
		}
	}
	if b.Place.Root == 0 || b.Place.Cost > maxCost || !b.Census.valid() || !b.Current.complete() || !b.Draft.complete() {
		return beacon{}, errBeacon
	}
	if s := b.Survey; s != nil && (b.Current == nil || !s.Ball.within(b.Current.Total) || !s.Before.within(b.Current.Total)) {
		return beacon{}, errBeacon
	}
	return b, nil
}

// complete works out the cover of a view that was received, and reports whether the view is valid.
func (v *view) complete() bool {
	if v == nil {
		return true
	}
	v.cover = v.Own.union(unite(v.Branches))
	for _, g := range v.Grants {
		if g.Interval.intervals() != 1 || !g.Interval.within(v.Total) {
			return false
		}
	}
	return v.Total > 0 && v.Total <= maxSlots && v.Own.intervals() <= 1 &&
		v.cover.within(v.Total) && v.Vacant.within(v.Total) && v.Released.within(v.Total)
}

// unite joins sets by halves, so that a hub's many branches take no quadratic time.
func unite(sets []slots) slots {
	switch len(sets) {
	case 0:
		return nil
	case 1:
		return sets[0]
	}
	return unite(sets[:len(sets)/2]).union(unite(sets[len(sets)/2:]))
}

// view returns the sender's part of a numbering, or nil.
func (b *beacon) view(epoch uint64) *view {
	switch {
	case b.Current != nil && b.Current.Epoch == epoch:
		return b.Current
	case b.Draft != nil && b.Draft.Epoch == epoch:
		return b.Draft
	}
	return nil
}
