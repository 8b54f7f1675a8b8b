package trace

import (
	"time"

	"airbed/internal/units"
)

// Bounds on a link. The delay's is that of a scenario's radio. Below the least rate, the time that a
// queue of frames takes could overflow.
const (
	longestLinkDelay            = time.Minute
	leastLinkRate, mostLinkRate = 1, 1e21
)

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
	linkLoss = linkQuantity{lossFields, lossNames, func(text string) (float64, bool) {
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
