package geodht

import (
	"slices"
	"time"

	"airbed/schemes"
	"airbed/schemes/internal/geodht/georoute"
	"airbed/schemes/internal/geodht/plane"
)

const (
	// gather is how long changes collect before an indirect guide acts on them.
	gather = 40 * time.Millisecond
	// On a congested channel changes collect for this many times its delay more, so that they share messages.
	gatherPerDelay = 8
)

// A notice is the two-phase DHT's one message. It has catalog entries for an indirect guide, or
// rivals for a direct one.
type notice struct {
	_ struct{} `cbor:",toarray"`
	// From is the indirect guide that passed the entries on, or 0 in a node's own report.
	From    schemes.NodeID
	Entries []entry
	Rivals  []schemes.NodeID
}

// twoPhase is the DHT of §3. Each node is an indirect guide, for its nomadic cell, and a direct
// guide, for its static cell.
//
// A direct guide reports to the indirect guide of its static ID, and the entry spreads from there
// (§4). To know which keys are its own it needs its static Delaunay neighbours, its rivals. Any
// indirect guide that sees two static cells meet introduces them, unless their reports show that
// they know each other. So when a node joins, its rivals learn of it and hand it its keys.
type twoPhase struct {
	*peer
	drift     float64
	keepalive time.Duration

	catalog   catalog
	territory plane.Polygon
	gathering bool

	static plane.Site
	rivals []plane.Site
	// last is the latest report, sent at reportedAt. rivalsAt is when the rivals last changed.
	last                 entry
	reportedAt, rivalsAt time.Duration
}

func newTwoPhase(host schemes.Host, config schemes.Config) schemes.Scheme {
	t := &twoPhase{drift: config.Options.Float("drift") * plane.Metre, keepalive: config.Options.Duration("keepalive")}
	t.peer = newPeer(host, config, t, t.changed, t.receiveNotice)
	t.catalog = catalog{space: t.space, life: t.keepalive * 16 / 5}
	t.static = t.space.static(host.Self())
	host.After(t.listening()+time.Duration(host.Rand().Int64N(int64(t.router.Hello))), t.tick)
	return t
}

func (t *twoPhase) guides(p plane.Point, _ bool) (first, second plane.Site) {
	first = t.catalog.guide(p, 0)
	return first, t.catalog.guide(p, first.ID)
}

func (t *twoPhase) owns(p plane.Point) bool {
	_, placed := t.router.Self()
	return placed && !t.static.Beaten(p, t.rivals)
}

// accept drops the rivals that the indirect guide has passed over: they have gone. If it was
// wrong, the next report lacks them, and they are introduced again.
func (t *twoPhase) accept(p plane.Point) {
	if t.static.Beaten(p, t.rivals) {
		t.setRivals(slices.DeleteFunc(slices.Clone(t.rivals), func(s plane.Site) bool {
			return s.Rank(p).Before(t.static.Rank(p))
		}))
	}
}

func (t *twoPhase) settled() bool {
	_, placed := t.router.Self()
	return !placed || t.last.Seq > 0 && t.host.Now()-t.rivalsAt > 2*t.router.Hello
}

func (t *twoPhase) NeighborChanged(n schemes.Neighbor, present bool) {
	if !present {
		t.catalog.untell(n.ID)
	}
	t.router.NeighborChanged(n, present)
}

func (t *twoPhase) Size() schemes.Size {
	cell, _ := t.router.Cell()
	overlaps := slices.DeleteFunc(t.catalog.overlaps(cell), func(o overlap) bool { return o.Gone })
	return schemes.Size{Entries: len(t.router.Known()) + len(t.catalog.records) + len(t.rivals), Catalog: len(overlaps)}
}

// Leave withdraws the node's entry, and leaves its catalog to the nodes that take its territory.
func (t *twoPhase) Leave(done func()) {
	cell, heirs := t.router.Cell()
	overlaps := t.catalog.overlaps(cell)
	for _, heir := range heirs {
		t.pass(heir, overlaps)
	}
	t.router.Leave()
	if t.last.Seq > 0 {
		// The report waits until the neighbours have stopped routing through this node.
		t.host.After(farewell/2, func() { t.report(t.last.Node, true) })
	}
	t.host.After(2*farewell, done)
}

// tick expires entries, and reports when the node has moved, its rivals have changed, or it is time.
func (t *twoPhase) tick() {
	t.host.After(min(t.router.Hello, t.keepalive)/2, t.tick)
	now := t.host.Now()
	if t.catalog.expire(now) {
		t.changed()
	}
	self, placed := t.router.Self()
	if !placed {
		return
	}
	if t.last.Seq == 0 {
		t.rivalsAt = now
	}
	news := t.rivalsAt > t.reportedAt && now-t.reportedAt >= 2*t.patience()
	if t.last.Seq == 0 || news || now-t.reportedAt >= t.keepalive || self.At.Dist(t.last.Node.At) > t.drift {
		t.report(self, false)
	}
}

func (t *twoPhase) patience() time.Duration {
	return min(gatherPerDelay*t.host.Crowding(), t.keepalive/3)
}

// report is step 1 of §4.
func (t *twoPhase) report(self plane.Site, gone bool) {
	t.last = entry{Node: self, Boot: t.host.Boot(), Seq: t.last.Seq + 1, Gone: gone}
	for _, s := range t.rivals {
		t.last.Rivals = append(t.last.Rivals, s.ID)
	}
	t.reportedAt = t.host.Now()
	t.router.Post(georoute.Course{To: t.static.At}, schemes.Encode(notice{Entries: []entry{t.last}}))
}

func (t *twoPhase) receiveNotice(body []byte) {
	n, err := schemes.Decode[notice](body)
	if err != nil || len(n.Entries) > maxRecords || len(n.Rivals) > maxRecords {
		return
	}
	for _, e := range n.Entries {
		if t.catalog.merge(e, n.From, t.host.Now()) {
			t.changed()
		}
	}
	if len(n.Rivals) > 0 {
		t.meet(n.Rivals)
	}
}

// meet keeps, of the rivals and the nodes introduced, those that bound the node's static cell.
func (t *twoPhase) meet(ids []schemes.NodeID) {
	sites := slices.Clone(t.rivals)
	for _, id := range ids {
		if s := t.space.static(id); id != 0 && id != t.static.ID && !slices.Contains(sites, s) {
			sites = append(sites, s)
		}
	}
	sites = t.space.Polygon().Cell(t.static, sites).Delaunay(t.static, sites)
	t.setRivals(sites[:min(len(sites), maxRivals)])
}

func (t *twoPhase) setRivals(rivals []plane.Site) {
	if !slices.Equal(rivals, t.rivals) {
		t.rivals, t.rivalsAt = rivals, t.host.Now()
		t.host.Rebalance()
	}
}

func (t *twoPhase) changed() {
	if !t.gathering {
		t.gathering = true
		t.host.After(gather+t.patience(), t.spread)
	}
}

// spread is steps 2 to 5 of §4. A neighbour gets each entry whose static cell reaches their common
// border, or lies in territory that the neighbour has taken since the last time.
func (t *twoPhase) spread() {
	cell, neighbors := t.router.Cell()
	self, _ := t.router.Self()
	t.gathering = false
	overlaps := t.catalog.overlaps(cell)
	recent := overlaps
	if !slices.Equal(cell, t.territory) {
		recent = append(t.catalog.overlaps(t.territory), overlaps...)
	}
	t.territory = cell

	// The margin gets an entry to a moving neighbour a little before it is needed.
	margin := max(t.drift/8, plane.Hair)
	var due []overlap
	for _, n := range neighbors {
		due = due[:0]
		for _, o := range recent {
			if !slices.Contains(o.told, n.ID) && len(o.part.Clip(n.At, self.At, margin)) > 0 {
				due = append(due, o)
			}
		}
		t.pass(n, due)
	}
	for _, o := range overlaps {
		if ids := t.catalog.strangers(o); len(ids) > 0 {
			t.router.Post(georoute.Course{To: o.Node.At, Node: o.Node.ID}, schemes.Encode(notice{Rivals: ids}))
		}
	}
}

// pass sends another indirect guide those of the entries that it lacks.
func (t *twoPhase) pass(to plane.Site, overlaps []overlap) {
	n := notice{From: t.host.Self()}
	for _, o := range overlaps {
		if e, ok := o.tell(to.ID, t.host.Now()); ok {
			n.Entries = append(n.Entries, e)
		}
	}
	if len(n.Entries) > 0 {
		t.router.Post(georoute.Course{To: to.At, Node: to.ID}, schemes.Encode(n))
	}
}
