package trace

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"airbed/internal/units"
)

// Bounds on a link. The delay's is that of a scenario's radio. Below the least rate, the time that a
// queue of frames takes could overflow.
const (
	longestLinkDelay            = time.Minute
	leastLinkRate, mostLinkRate = 1, 1e21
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
			r.endless = cmp.Or(r.endless, r.errorf("a link's %s is missing, and no link has both a source and a target", key))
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
	for _, read := range []func(*listing, object) error{r.readQuality, r.readCost, r.readLatency, r.readBandwidth} {
		if err := read(&l, o); err != nil {
			return err
		}
	}
	r.warnOfUnused("link", o, harmlessInLinks)
	r.listed = append(r.listed, l)
	return nil
}

// A measure is a field that gives a quantity, and what its number is multiplied by.
type measure struct {
	name  string
	scale float64
}

var (
	lossFields      = []measure{{"loss_pc", 0.01}, {"loss_percent", 0.01}}
	latencyFields   = []measure{{"latency_ms", 1e-3}, {"delay_ms", 1e-3}, {"latency_us", 1e-6}, {"delay_us", 1e-6}, {"latency_s", 1}, {"delay_s", 1}}
	bandwidthFields = []measure{
		{"bandwidth_mbit", 1e6}, {"bandwidth_mbps", 1e6}, {"bandwidth_kbit", 1e3}, {"bandwidth_kbps", 1e3},
		{"bandwidth_gbit", 1e9}, {"bandwidth_gbps", 1e9}, {"bandwidth_bps", 1}, {"linkspeedraw", 1},
	}
)

// A linkQuantity is what the fields of a link can say of each of its directions.
type linkQuantity struct {
	// fields have the unit in their names.
	fields []measure
	// bare are the names of those that have it in their values, which parse reads.
	bare  []string
	parse func(text string) (float64, bool)
	// least and most bound it, as bounds puts it.
	least, most float64
	bounds      string
}

var (
	linkLoss = linkQuantity{lossFields, []string{"loss", "packet_loss", "packetloss"}, func(text string) (float64, bool) {
		share, err := units.Share(text)
		return share, err == nil
	}, 0, 1, "from 0 to 100%"}
	linkLatency = linkQuantity{latencyFields, []string{"latency", "delay"}, func(text string) (float64, bool) {
		d, err := units.Duration(text)
		_, notBare := units.Number(text)
		return d.Seconds(), err == nil && notBare != nil
	}, 0, longestLinkDelay.Seconds(), "from 0 to 60 s"}
	linkBandwidth = linkQuantity{bandwidthFields, []string{"bandwidth", "bw", "rate", "capacity"}, func(text string) (float64, bool) {
		rate, err := units.BitRate(text)
		return rate, err == nil
	}, 0, mostLinkRate, "a positive rate"}
)

// readQuantity gives set a quantity for the whole link, and then, as in meshnet-lab, what fields that
// start with source_ and target_ say of the frames that those send.
func (r *topologyReader) readQuantity(l *listing, o object, q linkQuantity, set func(a *arc, f float64, alone bool)) error {
	for i, prefix := range []string{"", "source_", "target_"} {
		f, name, err := r.takeQuantity(o, q, prefix)
		switch {
		case err != nil:
			return err
		case name == "":
		case prefix == "":
			set(&l.arcs[0], f, false)
			set(&l.arcs[1], f, false)
		default:
			set(&l.arcs[i-1], f, true)
		}
	}
	return nil
}

// takeQuantity returns the name of the field that it read, if any.
func (r *topologyReader) takeQuantity(o object, q linkQuantity, prefix string) (f float64, name string, err error) {
	for _, m := range q.fields {
		if len(o[prefix+m.name].scalar()) > 0 {
			name = prefix + m.name
			f, err = r.jsonNumber("a link's "+name, o[name])
			f *= m.scale
			break
		}
	}
	for _, bare := range q.bare {
		if v := o[prefix+bare]; name == "" && v.given() {
			if parsed, ok := q.parse(string(v.scalar())); ok {
				f, name = parsed, prefix+bare
			}
		}
	}
	if name == "" || err != nil {
		return 0, "", err
	}
	v := o.take(name)
	if f < q.least || f > q.most {
		err = r.errorAt(v.line, "a link's %s is %s, but must be %s", name, quote(v.scalar()), q.bounds)
	}
	return f, name, err
}

func (r *topologyReader) readLatency(l *listing, o object) error {
	return r.readQuantity(l, o, linkLatency, func(a *arc, seconds float64, _ bool) { a.Delay, a.HasDelay = units.Seconds(seconds), true })
}

func (r *topologyReader) readBandwidth(l *listing, o object) error {
	// The Zoo says the same again, as a number and its prefix.
	if o["linkspeedraw"].given() {
		delete(o, "linkspeed")
		delete(o, "linkspeedunits")
	}
	return r.readQuantity(l, o, linkBandwidth, func(a *arc, rate float64, _ bool) {
		if a.Rate = rate; rate < leastLinkRate {
			a.Rate = 0
			r.warn("a bandwidth of %g bit/s is taken for one that is not known, so the link has no limit", rate)
		}
	})
}

func (r *topologyReader) readQuality(l *listing, o object) error {
	l.arcs[0].delivery, l.arcs[1].delivery = 1, 1
	// OLSR's link quality is for frames that the source hears, and its neighbour's for those it sends.
	qualities := [2]value{o.take("source_tq", "neighbor_link_quality", "neighborlinkquality", "nlq")}
	whole := []string{"quality", "tq", "delivery", "pdr", "prr"}
	if olsr := []string{"link_quality", "linkquality", "lq"}; l.sense == listedOneWay || qualities[0].given() {
		qualities[1] = o.take(append([]string{"target_tq"}, olsr...)...)
	} else {
		qualities[1], whole = o.take("target_tq"), append(whole, olsr...)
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

// etxScale finds what the file's ETX are multiplied by. Routing daemons keep them in fixed point, and
// some exports do not divide that out. It shows in the best link, whose true ETX is near 1.
func (r *topologyReader) etxScale() float64 {
	const (
		olsrd, babel = 1024, 256
		// babelWired is the cost of a link that babeld takes for lossless.
		babelWired = 96
		// doubtful is an ETX at which a link loses three frames in four.
		doubtful = 16
	)
	best := listing{etx: math.Inf(1)}
	for _, l := range r.listed {
		if l.etx > 0 && l.etx < best.etx {
			best = l
		}
	}
	scale := 1.0
	switch {
	case math.IsInf(best.etx, 1):
	case strings.HasPrefix(r.protocol, "babel") && best.etx >= babelWired:
		scale = babel
	case best.etx >= olsrd:
		scale = olsrd
	case best.etx >= doubtful:
		r.warnAt(best.line, "the best link has an ETX of %g, and so loses %.0f%% of its frames; if the costs are on a scale where a perfect link is not 1, divide them by it",
			best.etx, 100-100/math.Sqrt(best.etx))
	}
	if scale > 1 {
		r.warnAt(best.line, "no ETX is below %g, so they are read on the scale where %g is a perfect link", best.etx, scale)
	}
	return scale
}

// joinListings returns both directions of each link.
func (r *topologyReader) joinListings() map[[2]*node]arc {
	arcs, scale := map[[2]*node]arc{}, r.etxScale()
	for _, l := range r.listed {
		if l.etx > 0 {
			// An ETX is 1/(forward × reverse delivery), and is split evenly between the two.
			l.gradeRest(1 / math.Sqrt(max(1, l.etx/scale)))
		}
		if arcs[l.ends].stated {
			r.warnAt(l.line, "%q and %q are linked again; the best quality in each direction counts", l.ends[0].id, l.ends[1].id)
		}
		for i, a := range l.arcs {
			a.stated = i == 0 || l.sense == undirected
			key := [2]*node{l.ends[i], l.ends[1-i]}
			if before, known := arcs[key]; known {
				a = before.join(a, l.sense)
			}
			arcs[key] = a
		}
	}
	r.settleDirections(arcs)
	return arcs
}

// join makes one arc of two. A figure for a whole link is for the direction that it is listed in, and
// serves the other only for want of one. Among equals, the best counts.
func (a arc) join(b arc, s sense) arc {
	if b.stated && !a.stated {
		a, b = b, a
	}
	if a.stated != b.stated && s == directed {
		return a
	}
	equals := a.stated == b.stated
	if equals || a.grade != gradedWhole && b.grade != gradedWhole || b.grade == gradedAlone {
		a.delivery = max(a.delivery, b.delivery)
	} else if a.grade == ungraded {
		a.delivery = b.delivery
	}
	a.grade = max(a.grade, b.grade)
	if b.HasDelay && (!a.HasDelay || equals && b.Delay < a.Delay) {
		a.Delay, a.HasDelay = b.Delay, true
	}
	if a.Rate == 0 || equals {
		a.Rate = max(a.Rate, b.Rate)
	}
	return a
}

// settleDirections makes a directed edge without an opposite a one-way link. But yEd and Gephi call
// every edge directed unless told otherwise, and a graph in which no link ran both ways could carry no answer.
func (r *topologyReader) settleDirections(arcs map[[2]*node]arc) {
	back := func(l listing) [2]*node { return [2]*node{l.ends[1], l.ends[0]} }
	meant := slices.ContainsFunc(r.listed, func(l listing) bool { return arcs[back(l)].stated })
	for _, l := range r.listed {
		switch {
		case l.sense != directed || arcs[back(l)].stated:
		case meant:
			arcs[back(l)] = arc{Direction: Direction{Absent: true}}
			r.warnAt(l.line, "the directed edge from %q to %q has no opposite, so the link is one-way", l.ends[0].id, l.ends[1].id)
		default:
			r.warnAt(l.line, "the edges are directed, but none has an opposite, so each is read as a link both ways")
			return
		}
	}
}
