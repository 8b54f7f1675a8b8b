package trace

import (
	"cmp"
	"slices"
	"strings"

	"airbed/internal/units"
)

// A sense is what it means that a link is listed from its source to its target.
type sense byte

const (
	// listedOneWay is JSON's: it serves the way back too, unless that is listed.
	listedOneWay sense = iota
	undirected
	directed
)

// A listing is a link as the file has it.
type listing struct {
	ends  [2]*node
	line  int
	sense sense
	// arcs are from the source, and back.
	arcs [2]arc
	// etx is for the arcs that have no quality, or is 0.
	etx float64
}

// An arc is one direction of a link.
type arc struct {
	Direction
	// delivery is the share of frames that cross it.
	delivery float64
	grade    grade
	// stated says that the link is listed in this direction, and not only the other way round.
	stated bool
}

// A grade says what an arc's delivery comes from.
type grade byte

const (
	ungraded grade = iota
	// gradedWhole is by one figure for the link, and gradedAlone by one for this direction.
	gradedWhole
	gradedAlone
)

func (r *topologyReader) readLink(o object, s sense) error {
	l := listing{line: r.line, sense: s}
	var ids [2][]byte
	var err error
	for i, key := range []string{"source", "target"} {
		if ids[i], err = r.id("a link's "+key, o.take(key)); err != nil {
			return err
		}
		if len(ids[i]) == 0 {
			r.warn("a link has no %s, and is left out", key)
			r.endMissing = cmp.Or(r.endMissing, r.errorf("a link's %s is missing, and no link has both a source and a target", key))
			return nil
		}
	}
	for i, id := range ids {
		if l.ends[i], err = r.end(id); err != nil {
			return err
		}
	}
	if l.ends[0] == l.ends[1] {
		r.warn("a link from %q to itself is ignored", l.ends[0].id)
		return nil
	}
	if err := r.lift(o, "properties"); err != nil {
		return err
	}
	r.listed = append(r.listed, l)
	h := heldLink{len(r.listed) - 1, o, r.noteShares(o, s)}
	if len(h.shares) == 0 {
		return r.readHeld(h)
	}
	r.held = append(r.held, h)
	return nil
}

func (r *topologyReader) readFigures(l *listing, o object) error {
	for _, read := range []func(*listing, object) error{r.readQuality, r.readCost, r.readLatency, r.readBandwidth} {
		if err := read(l, o); err != nil {
			return err
		}
	}
	return nil
}

func (r *topologyReader) readQuality(l *listing, o object) error {
	l.arcs[0].delivery, l.arcs[1].delivery = 1, 1
	// OLSR's link quality is for frames that the source hears, and its neighbour's for those it sends.
	qualities := [2]value{o.take("source_tq", "neighbor_link_quality", "neighborlinkquality", "nlq")}
	whole := slices.Concat(qualityNames, deliveryNames)
	if l.sense == listedOneWay || qualities[0].given() {
		qualities[1] = o.take(append([]string{"target_tq"}, olsrNames...)...)
	} else {
		qualities[1], whole = o.take("target_tq"), append(whole, olsrNames...)
	}
	for i, quality := range qualities {
		if !quality.given() {
			continue
		}
		delivery, err := r.jsonNumber("a link's quality", quality)
		if err != nil {
			return err
		}
		if delivery < 0 || delivery > 1 {
			return r.errorAt(quality.line, "a link's quality is %g, but must be a delivery rate from 0 to 1", delivery)
		}
		l.arcs[i].delivery, l.arcs[i].grade = delivery, gradedAlone
	}
	for _, name := range whole {
		if !o[name].given() || l.graded() {
			continue
		}
		if delivery, err := units.Share(string(o[name].scalar())); err == nil {
			delete(o, name)
			l.gradeRest(delivery)
		}
	}
	if l.graded() {
		return nil
	}
	before := l.arcs
	err := r.readQuantity(l, o, linkLoss, func(a *arc, loss float64, alone bool) {
		if a.delivery, a.grade = 1-loss, gradedWhole; alone {
			a.grade = gradedAlone
		}
	})
	for i, a := range before {
		if a.grade != ungraded {
			l.arcs[i] = a
		}
	}
	return err
}

func (l *listing) graded() bool { return l.arcs[0].grade != ungraded && l.arcs[1].grade != ungraded }

// gradeRest gives a delivery to the arcs that have none.
func (l *listing) gradeRest(delivery float64) {
	for i := range l.arcs {
		if a := &l.arcs[i]; a.grade == ungraded {
			a.delivery, a.grade = delivery, gradedWhole
		}
	}
}

func (r *topologyReader) readCost(l *listing, o object) error {
	// Gephi and networkx give a weight of 1 to a link that has none.
	if weight, ok := plainNumber(o["weight"].scalar()); ok && weight == 1 {
		delete(o, "weight")
	}
	isETX := o["etx"].given() || strings.HasPrefix(r.metric, "ETX")
	v := o.take("etx", "cost")
	if !v.given() || l.graded() {
		return nil
	}
	cost, err := r.jsonNumber("a link's cost", v)
	switch {
	case err != nil:
		return err
	case cost < 0:
		return r.errorAt(v.line, "a link's cost is %g, which is negative", cost)
	case isETX && cost >= 1:
		l.etx = cost
		return nil
	case isETX:
		r.warnAt(v.line, "an ETX of %g is below 1, so the link has no loss", cost)
	case cost != 1:
		r.warnAt(v.line, "the metric is %q and not ETX, so the cost %g says nothing of loss, and the link has none", r.metric, cost)
	}
	l.gradeRest(1)
	return nil
}
