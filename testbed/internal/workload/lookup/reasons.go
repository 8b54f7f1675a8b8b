package lookup

import (
	"cmp"
	"slices"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload/lookup/audit"
	"airbed/testbed/internal/world"
)

// Why a lookup was not found. docs/results.md explains each.
const (
	NoCopy      = "no_copy"
	Partitioned = "partitioned"
	Detached    = "detached"
	OriginDown  = "origin_down"
	Misrouted   = "misrouted"
	LinkFailed  = "link_failed"
	Dropped     = "dropped"
	HopLimit    = "hop_limit"
	ReplyLost   = "reply_lost"
	Late        = "late"
	Stale       = "stale"
	BadValue    = "bad_value"
	FalsePath   = "false_path"
	Refused     = "refused"
	Unknown     = "unknown"
)

var reasonOf = map[audit.Ending]string{
	audit.Dropped: Dropped, audit.LinkFailed: LinkFailed, audit.Misrouted: Misrouted,
	audit.HopLimit: HopLimit, audit.ReplyLost: ReplyLost, audit.Late: Late,
}

// hopeless says why no scheme could answer a lookup that begins now, if none could.
func (ls *lookups) hopeless(l *lookup) string {
	var copies []int
	switch k := l.key; {
	case k == nil:
		copies = []int{l.target}
	case ls.providerGone(k):
	case ls.World.Group(k.publisher).Leaf():
		// The leaf has the resource itself, and any peer in its range could answer for it.
		copies = slices.Concat(k.holders, []int{k.publisher}, ls.Graph.Neighbors(k.publisher))
	case ls.keys.reported:
		copies = k.holders
	default:
		return ""
	}
	switch {
	case !slices.ContainsFunc(copies, func(node int) bool { return ls.State(node).Running }):
		return NoCopy
	case !slices.ContainsFunc(copies, func(node int) bool { return l.distances[node] != world.Unreachable }):
		return Partitioned
	}
	return ""
}

// timedOut notes the state of the origin, which may have changed by the time that the lookup is closed.
func (ls *lookups) timedOut(l *lookup) {
	l.row.Outcome = Timeout
	_, hops := l.trail.Effort()
	switch {
	case l.hopeless != "":
	case !ls.State(l.origin).Running || ls.endedAt[l.origin] > l.began:
		l.row.Reason = OriginDown
	case ls.leafLog.detached(l.origin) || l.detached && hops == 0:
		l.row.Reason = Detached
	}
}

// explain completes the row from all that the frames have shown.
func (ls *lookups) explain(l *lookup) {
	row := &l.row
	if l.suspect && !ls.keys.had(l.key, l.version, l.holder) {
		ls.accuse(l, "with the holder %s, which never had the key", row.Holder)
		if l.exchanged {
			ls.roundTripsDone--
		}
	}
	if l.trail.Readable() {
		attempts, hops := l.trail.Effort()
		row.Attempts, row.TotalHops = results.Some(attempts), results.Some(hops)
	}
	if row.Outcome == Found && row.Hops.Known {
		// The holder may have been handed its copy while the query travelled.
		l.considerHolder(l.holder)
		row.FirstHops, row.FirstShortestHops = row.Hops, row.ShortestHops
	}
	if first := l.trail.First(); first != nil && row.Outcome != Wrong && l.trail.Readable() {
		row.FirstHops, row.FirstShortestHops = results.Some(len(first)-1), l.shortest(first[len(first)-1])
	}
	if row.Outcome != Found {
		ls.explainFailure(l)
	}
}

func (ls *lookups) explainFailure(l *lookup) {
	row, seen := &l.row, Unknown
	if len(row.Path) == 0 && l.trail.Readable() {
		fate := l.trail.Fate(l.began + ls.timeout())
		row.Path, row.LastNode, seen = ls.names(fate.Path), ls.Name(fate.Last), reasonOf[fate.Ending]
	} else if row.LastNode = row.Origin; len(row.Path) > 0 {
		row.LastNode = row.Path[len(row.Path)-1]
	}
	switch {
	case row.Outcome == Missing:
		seen = Misrouted
	case row.Outcome == Parked:
		seen = Detached
	case l.late:
		seen = Late
	}
	row.Reason = cmp.Or(row.Reason, l.hopeless, seen)
}
