package walk

import (
	"maps"
	"slices"
	"time"

	"airbed/schemes"
)

// A holding is what a node knows of a copy in its store.
type holding struct {
	version uint64
	// orphaned is when the node stops waiting for a refresh and becomes the key's coordinator.
	orphaned time.Duration
	adopted  bool
	// foreign says that the last Put came from another node.
	foreign bool
}

// A holder takes copies in, and adopts those that nobody refreshes.
type holder struct {
	host     schemes.Host
	refresh  time.Duration
	holdings map[string]*holding
	leaving  bool
}

// A delivery is the state of a Put.
type delivery struct {
	_     struct{} `cbor:",toarray"`
	Route route
	// Bequest marks a leaving node's copy, which goes to any node that has none.
	Bequest bool
}

func newHolder(host schemes.Host, refresh time.Duration) *holder {
	h := &holder{host: host, refresh: refresh, holdings: map[string]*holding{}}
	host.After(refresh, h.adoptOrphans)
	return h
}

func (h *holder) holds(key string) bool { return len(h.host.Replicas(key)) > 0 }

// carry handles a Put that came from another node.
func (h *holder) carry(r *schemes.Request) {
	d, err := schemes.Decode[delivery](r.State)
	switch {
	case err != nil:
	case d.Bequest && (h.leaving || h.holds(r.Key) && len(r.Path) <= spillWalk):
		h.bequeath(r)
	default:
		h.follow(r, d.Route)
	}
}

// follow takes a Put along a route. If that is broken, the coordinator's next attempt finds another.
func (h *holder) follow(r *schemes.Request, way route) {
	if len(way) == 0 {
		h.store(r)
	} else if to, rest, ok := way.next(h.host); ok {
		r.State = schemes.Encode(delivery{Route: rest})
		h.host.Forward(r, to)
	}
}

// bequeath passes a leaving node's copy to a random neighbour, if possible one that it has not met.
func (h *holder) bequeath(r *schemes.Request) {
	neighbors := h.host.Neighbors()
	if len(neighbors) == 0 || len(r.Path) > 2*spillWalk {
		return
	}
	var to schemes.NodeID
	for _, i := range h.host.Rand().Perm(len(neighbors)) {
		if to = neighbors[i].ID; !r.Visited(to) {
			break
		}
	}
	r.State = schemes.Encode(delivery{Bequest: true})
	h.host.Forward(r, to)
}

func (h *holder) store(r *schemes.Request) {
	if h.leaving {
		return
	}
	key, version, foreign := r.Key, r.Item.Version, r.Origin() != h.host.Self()
	h.host.Deliver(r)
	held := h.holding(key)
	if held == nil || version < held.version {
		return
	}
	if foreign {
		h.disown(key, held)
	}
	held.version, held.orphaned, held.foreign = version, h.orphanTime(), foreign
}

// holding returns the record of a copy in the store, or nil if there is no copy. A copy may have no
// record yet: a leaving neighbour's last resort passes the scheme by.
func (h *holder) holding(key string) *holding {
	if !h.holds(key) {
		return nil
	}
	held := h.holdings[key]
	if held == nil {
		held = &holding{orphaned: h.orphanTime()}
		h.holdings[key] = held
	}
	if item, ok := h.host.Stored(key); ok {
		held.version = item.Version
	}
	return held
}

// orphanTime has a random part, so that one holder adopts a key and refreshes the others.
func (h *holder) orphanTime() time.Duration {
	return h.host.Now() + 2*h.refresh + time.Duration(h.host.Rand().Int64N(int64(h.refresh)))
}

// noteOwnPut keeps a key that this node's user has since published from being disowned.
func (h *holder) noteOwnPut(item schemes.Item) {
	if held := h.holdings[item.Key]; held != nil && item.Version > held.version {
		held.adopted = false
	}
}

func (h *holder) disown(key string, held *holding) {
	if held.adopted {
		held.adopted = false
		h.host.Forget(key)
	}
}

// release drops a surplus copy, unless it is newer than the version that the coordinator saw here.
func (h *holder) release(key string, version uint64) {
	if held := h.holding(key); held != nil && held.version <= version {
		h.disown(key, held)
		h.host.Discard(key)
		delete(h.holdings, key)
	}
}

// orphanAll stops waiting for other nodes' refreshes: a node that was alone may have the last copies.
func (h *holder) orphanAll() {
	for _, held := range h.holdings {
		if held.foreign {
			held.orphaned = min(held.orphaned, h.host.Now())
		}
	}
}

func (h *holder) adoptOrphans() {
	h.host.After(h.refresh/4, h.adoptOrphans)
	for _, key := range slices.Sorted(maps.Keys(h.holdings)) {
		held := h.holdings[key]
		if !h.holds(key) {
			h.disown(key, held)
			delete(h.holdings, key)
		} else if item, ok := h.host.Stored(key); ok && !held.adopted && !h.leaving && h.host.Now() > held.orphaned {
			held.adopted = true
			h.host.Publish(item, nil)
		}
	}
}
