package world

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"airbed/mobility/trace"
	"airbed/testbed/internal/scenario"
)

var contactKeys = []string{"format", "start", "time_scale", "loop", "min_contact"}

// A contactChange is the start or the end of a contact. a is less than b.
type contactChange struct {
	at   time.Duration
	a, b int32
	up   bool
}

func (b *builder) readContacts(index int) error {
	g := b.groups[index]
	if g.Mobility == nil {
		g.Mobility = &scenario.Mobility{}
	}
	m, path := g.Mobility, g.path+".contacts"
	if err := b.checkStillKeys(g, "a group with contacts, whose links do not follow movement", contactKeys); err != nil {
		return err
	}
	t, err := b.load(g, path, &g.Contacts, contactFile, trace.Options{Format: m.Format})
	if err != nil {
		return err
	}
	m.Format = t.Format
	p, epoch, err := b.playback(g)
	if err != nil {
		return err
	}
	played, err := t.PlayContacts(p, g.Count, fill(&m.MinContact, seconds(0)).Seconds())
	if err != nil {
		return b.s.Errorf(path, "%w", err)
	}
	b.fixed[index] = true
	b.addContacts(g.first, played)
	b.reviewContacts(g, p, epoch, played)
	return b.placeLinked(g, path)
}

// addContacts adds those of a group whose nodes are numbered from first.
func (b *builder) addContacts(first int, contacts []trace.Contact) {
	for _, c := range contacts {
		change := contactChange{instant(c.From), int32(first + c.A), int32(first + c.B), true}
		b.contacts = append(b.contacts, change)
		if c.Until <= b.duration().Seconds() {
			change.at, change.up = instant(c.Until), false
			b.contacts = append(b.contacts, change)
		}
	}
	// The sort is stable, so that a pair's changes within one nanosecond stay in order.
	slices.SortStableFunc(b.contacts, func(x, y contactChange) int { return cmp.Compare(x.at, y.at) })
}

// reviewContacts warns of a run that sees little of its trace.
func (b *builder) reviewContacts(g *group, p trace.Playback, epoch float64, played []trace.Contact) {
	t, path := g.file, g.path+".contacts"
	sightings := 0
	for _, c := range t.Contacts {
		if c.From == c.Until && c.B < g.Count && (p.Loop || c.From >= p.Start && c.From <= p.Start+p.Until*p.Scale) {
			sightings++
		}
	}
	if sightings > 0 && g.Mobility.MinContact.Duration == 0 {
		b.warn(path, "%d contacts during the run have no length, and carry nothing; mobility: {min_contact: TIME} gives them one, such as the time between scans", sightings)
	}
	met := map[int]bool{}
	for _, c := range played {
		met[c.A], met[c.B] = true, true
	}
	if 2*len(met) <= g.Count {
		advice := ""
		if at, open := t.Busiest(g.Count); open > 0 {
			advice = "; the most contacts are open with mobility: {start: " + strconv.FormatFloat(seconds(at-epoch).Seconds(), 'f', -1, 64) + "s}, and time_scale plays more of the trace"
		}
		b.warn(path, "%d of the %d nodes meet nobody during the run%s", g.Count-len(met), g.Count, advice)
	}
	endless := slices.ContainsFunc(played, func(c trace.Contact) bool { return c.Until >= p.Until })
	if ends := (t.To - p.Start) / p.Scale; len(played) > 0 && ends < p.Until && !p.Loop && !endless {
		b.warn(path, "the trace ends %.6g s into the run, and its nodes have no links from then on; mobility: {loop: true} repeats it", ends)
	}
}
