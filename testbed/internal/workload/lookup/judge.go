package lookup

import (
	"fmt"
	"slices"
	"strings"

	"airbed/node/control"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/world"
)

// judge gives a reply that came in time its outcome, and fills in the row from it.
func (ls *lookups) judge(l *lookup, m control.Message) {
	outcome, known := map[control.Outcome]string{control.Found: Found, control.Missing: Missing, control.Parked: Parked}[m.Outcome]
	switch {
	case m.Error != "":
		l.row.LatencyMS = results.Maybe[float64]{}
		ls.warnOnce("refused", "%s refused the lookup of %s: %s", l.row.Origin, l.row.Key, m.Error)
		l.wrong(Refused)
		return
	case !known:
		ls.warnOnce("outcome", "%s answered the lookup of %s with the unknown outcome %q", l.row.Origin, l.row.Key, m.Outcome)
		l.wrong(Refused)
		return
	}
	l.row.Outcome = outcome
	switch {
	case len(m.Path) > 0:
		ls.checkPath(l, m)
	case outcome != Found:
	case !ls.holds(l, l.origin) && !l.trail.Spoke():
		ls.accuse(l, "without a path, though it has no copy and did not both send and receive a frame meanwhile")
	case l.hopeless != "":
		ls.warnOnce("hopeless", "%s found %s at %.3f s though no copy was within reach (%s), and gave no path by which to check that",
			l.row.Origin, l.row.Key, l.row.Time, l.hopeless)
	}
	if l.row.Outcome != Found {
		return
	}
	traced := len(m.Path) > 0
	if traced {
		l.row.Holder, l.row.ShortestHops = ls.Name(l.holder), l.shortest(l.holder)
	}
	switch {
	case l.key != nil:
		ls.judgeValue(l, m.Value)
		l.suspect = l.row.Outcome == Found && traced && !ls.keys.had(l.key, l.version, l.holder)
	case traced && l.holder != l.target:
		l.wrong(Misrouted)
	}
}

func (l *lookup) wrong(reason string) { l.row.Outcome, l.row.Reason = Wrong, reason }

func (l *lookup) shortest(node int) results.Maybe[int] {
	if hops := l.distances[node]; hops != world.Unreachable {
		return results.Some(int(hops))
	}
	return results.Maybe[int]{}
}

// holds reports whether a node can answer a lookup by itself.
func (ls *lookups) holds(l *lookup, node int) bool {
	return l.key != nil && (node == l.key.publisher || slices.Contains(l.key.held, node))
}

func (ls *lookups) accuse(l *lookup, format string, args ...any) {
	l.wrong(FalsePath)
	l.row.Hops, l.row.OverlayHops = results.Maybe[int]{}, results.Maybe[int]{}
	ls.warnOnce(format, "%s answered the lookup of %s at %.3f s %s; such a lookup is wrong, with the reason %s",
		l.row.Origin, l.row.Key, l.row.Time, fmt.Sprintf(format, args...), FalsePath)
}

func (ls *lookups) checkPath(l *lookup, m control.Message) {
	reported := make([]int, len(m.Path))
	for i, addr := range m.Path {
		var known bool
		if reported[i], known = ls.byAddr[addr]; !known || reported[0] != l.origin {
			ls.accuse(l, "with a path that does not lead from itself through known nodes: %.200v", fmt.Sprint(m.Path))
			return
		}
	}
	finding := l.trail.Check(reported)
	l.row.Path, l.holder = ls.names(finding.Path), finding.Path[len(finding.Path)-1]
	switch {
	case finding.False && len(finding.Path) < len(reported):
		ls.accuse(l, "with a step from %s to %s that no frame of it crossed", ls.Name(l.holder), ls.Name(reported[len(finding.Path)]))
		return
	case finding.False:
		ls.accuse(l, "with a path to %s, which sent no answer", ls.Name(l.holder))
		return
	case finding.Unchecked:
		ls.warnOnce("unchecked", "paths could not be checked: the nodes send their queries to the port of their control traffic, or frames went unseen; "+
			"send queries and answers to UDP port 7471")
	case !slices.Equal(finding.Path, reported):
		ls.warnOnce("shortened", "%s reported the path %.200s for the lookup of %s, but its frames went by %.200s; paths are taken from the frames",
			l.row.Origin, strings.Join(ls.names(reported), " "), l.row.Key, strings.Join(l.row.Path, " "))
	}
	l.row.Hops, l.row.OverlayHops = results.Some(len(finding.Path)-1), results.Some(max(0, m.OverlayHops))
}

// judgeValue accepts the last version stored when the lookup began, and any later one.
func (ls *lookups) judgeValue(l *lookup, value string) {
	ls.answers++
	_, err := fmt.Sscanf(value, "v%d-", &l.version)
	switch {
	case err != nil || l.version > l.key.newest || value != ls.keys.value(l.key, l.version):
		ls.warnOnce("value", "%s answered the lookup of %s with %.40q, which was never stored; such a lookup is wrong, with the reason %s", l.row.Origin, l.row.Key, value, BadValue)
		l.wrong(BadValue)
	case l.version < l.oldest || l.gone && ls.providerGone(l.key):
		ls.stale++
		l.wrong(Stale)
	}
}
