package trace

import (
	"bytes"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Every field of a node or a link is used, is harmless, or is named in a warning. A harmless one names,
// describes or draws its owner, and says nothing of who hears whom, how well, or where.
var (
	harmless = []string{
		"id", "key", "name", "label", "title", "description", "comment", "note", "notes", "url", "type", "created", "modified",
		"color", "colour", "r", "g", "b", "size", "shape", "graphics",
	}
	harmlessInNodes = slices.Concat(harmless, []string{
		"node_id", "hostname", "mac", "ip", "address", "addresses", "model", "firmware", "owner", "contact",
		// The Internet Topology Zoo's.
		"country", "internal", "hyperedge", "geocode_id", "geocode_country", "geocode_append",
	})
	harmlessInLinks = slices.Concat(harmless, []string{
		"cost_text", "source_addr", "target_addr", "source_mac", "target_mac", "sourceport", "targetport",
		// Gephi's, and the Zoo's.
		"edge id", "edge label", "linklabel", "linktype", "linknote",
	})
)

// fieldAdvice says how to get a field used.
var fieldAdvice = map[string]string{
	"latency": latencyAdvice, "delay": latencyAdvice,
	"bandwidth": bandwidthAdvice, "bw": bandwidthAdvice, "rate": bandwidthAdvice, "capacity": bandwidthAdvice,
	"loss": lossAdvice, "packet_loss": lossAdvice, "packetloss": lossAdvice,
	"quality": qualityAdvice, "tq": qualityAdvice, "delivery": qualityAdvice, "pdr": qualityAdvice, "prr": qualityAdvice,
	"link_quality": qualityAdvice, "linkquality": qualityAdvice, "lq": qualityAdvice,
	"weight": "; if it is a delivery rate or an ETX, name it quality or etx",
}

const (
	qualityAdvice   = "; it must be a delivery rate from 0 to 1 in every link"
	latencyAdvice   = "; write its unit, as in 5ms, or name it latency_ms"
	bandwidthAdvice = "; write its unit, as in 10Mbit, or name it bandwidth_mbit"
	lossAdvice      = "; write a share from 0 to 1, or name it loss_pc for per cent"
)

// lift replaces the objects under the given keys by their members.
func (r *topologyReader) lift(o object, keys ...string) error {
	for _, key := range keys {
		if !o[key].is('{') {
			continue
		}
		inner, err := r.object(key, o.take(key))
		if err != nil {
			return err
		}
		for name, v := range inner {
			o.put(key, name, v)
		}
	}
	return nil
}

// put adds a field. One that differs from a namesake is kept as from.name, which nothing takes.
func (o object) put(from, name string, v value) {
	if before := o[name]; before.given() && !bytes.Equal(before.scalar(), v.scalar()) {
		name = from + "." + name
	}
	o[name] = v
}

// warnOfUnused names the fields that are left in o, each in one warning for the whole file.
func (r *topologyReader) warnOfUnused(owner string, o object, harmless []string) {
	const mostNamed = 50
	for _, name := range slices.Sorted(maps.Keys(o)) {
		v := o[name]
		if slices.Contains(harmless, name[strings.LastIndexByte(name, '.')+1:]) || slices.Contains([]string{"", "[]", "{}"}, string(v.scalar())) {
			continue
		}
		warning := "the " + owner + " field " + quote([]byte(name)) + " is not used"
		if owner == "link" {
			warning += fieldAdvice[name]
		}
		if !r.unused[warning] && len(r.unused) == mostNamed {
			r.warnAt(v.line, "more than "+strconv.Itoa(mostNamed)+" fields are not used; the next is %s", quote([]byte(name)))
			continue
		}
		r.unused[warning] = true
		r.warnOfField(v.line, warning)
	}
}

// warnOfField makes the field's name part of the format, by which warnings are counted.
func (r *topologyReader) warnOfField(line int, warning string) {
	r.warnAt(line, strings.ReplaceAll(warning, "%", "%%")+"%s", "")
}
