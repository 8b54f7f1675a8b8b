package world

import (
	"slices"
	"sort"

	"airbed/mobility"
)

// review refuses a world that is too dense, and warns of what is probably not meant.
func (b *builder) review() error {
	links := len(b.topology) + sort.Search(len(b.contacts), func(i int) bool { return b.contacts[i].at > 0 })
	tracks := b.Tracks()
	for index, m := range b.media {
		for range b.reaches(index, m.Radio, tracks, 0, 0) {
			if links++; links <= MaxLinks {
				continue
			}
			if m.Propagation != nil {
				return b.s.Errorf(m.path+".tx_power", "the nodes hear or disturb each other over more than the limit of %d links at time 0; lower the power or enlarge the area", MaxLinks)
			}
			return b.s.Errorf(m.path+".range", "the nodes have more than the limit of %d links at time 0; lower the range or enlarge the area", MaxLinks)
		}
	}
	b.linksAtStart = links
	for _, g := range b.groups {
		if g.model.Name != "" && g.model.Name != "static" && !slices.ContainsFunc(g.tracks, mobility.Track.Moves) {
			b.warn(g.path+".mobility", "nobody moves during the run")
		}
	}
	for _, key := range []string{"scheme", "workload"} {
		if b.s.Given(key) && !b.s.Controlled() {
			b.warn(key, "it has no effect, since every group has a command and none runs airbed-node; traffic measures other programs")
		}
	}
	b.reviewSwitches()
	b.reviewConnection()
	return nil
}

// reviewConnection warns where connected could not cover the peers of a later group.
func (b *builder) reviewConnection() {
	var last, later *group
	for _, g := range b.groups {
		switch {
		case g.Leaf() || g.LinkFile() != "":
		case g.Placement != nil && g.Placement.Kind == "connected":
			last, later = g, nil
		case last != nil && g.Controlled() == last.Controlled():
			later = g
		}
	}
	search := cells{radioRange: b.s.Radio.Reach()}
	if later != nil && !search.connected(b.peersAtStart(b.groups, last)) {
		b.warn(last.path+".placement", "the peers are not all connected at time 0: connected covers this group and those before it, and %s is written after it", later.Name)
	}
}
