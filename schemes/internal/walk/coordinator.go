package walk

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"airbed/schemes"
)

const (
	// gatherTime is how long Puts wait for others to share their census.
	gatherTime = 20 * time.Millisecond
	// bulkKeys is how many new keys in a row show that a node publishes in bulk. It then spends frames
	// to save time, unless they queue.
	bulkKeys = 16
	// maxScouts is how many scouts a node has out at once, and bulkScouts how many in bulk.
	maxScouts, bulkScouts = 2, 6
	// A scout's timeout doubles with each failure, within these bounds. Its way is a hundred hops or
	// more, and one that is merely slow must not be sent again: that would slow the rest.
	firstScoutTimeout = 8 * time.Second
	lastScoutTimeout  = 32 * time.Second
	// scoutLife is how long its answer is still taken. A fading link can hold it for seconds, so on
	// some networks every scout outlasts the timeout.
	scoutLife = 4 * lastScoutTimeout
)

// stage is how far a plan has got.
type stage uint8

const (
	uncounted stage = iota
	counting
	counted
	scouting
	complete
)

// A plan says where the copies of one key go.
type plan struct {
	key     string
	version uint64
	stage   stage
	sites   []site
	// recounting says that sites is from a census that came out short, and that a second will add to it.
	recounting bool
	// former are the sites that the Puts of version sentVersion went to, and missed those that a census then did not find.
	former, missed []site
	sentVersion    uint64
	// countedAt is when the census ended, and usedAt when the last Put came.
	countedAt, usedAt time.Duration
	scoutTimeout      time.Duration
	// overdue counts the scouts that have timed out since the last answer, and placements the answers taken.
	overdue, placements int
	// By replica: the Put that waits for the plan, and when one first left by it, or zero.
	waiting []*schemes.Request
	sentAt  []time.Duration
}

// A coordinator steers the Puts of the keys that its node publishes.
type coordinator struct {
	host     schemes.Host
	census   *census
	holder   *holder
	seed     uint64
	replicas int
	refresh  time.Duration

	plans     map[string]*plan
	gathering bool
	unscouted []*plan
	scouts    int
	// novel counts the keys in a row that turned out to have no holder at their first census, the last at novelAt.
	novel   int
	novelAt time.Duration
}

func newCoordinator(host schemes.Host, census *census, holder *holder, config schemes.Config) *coordinator {
	return &coordinator{
		host: host, census: census, holder: holder, plans: map[string]*plan{},
		seed: config.Seed, replicas: config.Replicas, refresh: config.Options.Duration("refresh"),
	}
}

// put takes a Put at its origin.
func (c *coordinator) put(r *schemes.Request) {
	p := c.plans[r.Key]
	if p == nil {
		p = &plan{
			key: r.Key, scoutTimeout: firstScoutTimeout,
			waiting: make([]*schemes.Request, c.replicas), sentAt: make([]time.Duration, c.replicas),
		}
		c.plans[r.Key] = p
	}
	now, i := c.host.Now(), r.Replica%c.replicas
	if r.Attempt == 0 && !r.Rerouted {
		p.sentAt[i] = 0
	}
	p.waiting[i], p.usedAt, p.version = r, now, max(p.version, r.Item.Version)

	failed := p.sentAt[i] > 0 && now-p.sentAt[i] > 4*c.census.wait
	if (p.stage == counted || p.stage == complete) && (failed || now-p.countedAt > c.refresh*9/10+c.census.wait/2) {
		p.stage = uncounted
	}
	c.advance(p)
}

// advance takes a plan with waiting Puts to its next stage.
func (c *coordinator) advance(p *plan) {
	if !p.awaited() {
		return
	}
	switch p.stage {
	case uncounted:
		c.gather()
	case counted:
		p.stage = scouting
		c.unscouted = append(c.unscouted, p)
		c.sendScouts()
	case complete:
		c.dispatch(p)
	}
}

func (c *coordinator) gather() {
	if !c.gathering {
		c.gathering = true
		c.host.After(gatherTime, c.countHolders)
	}
}

func (p *plan) awaited() bool {
	return slices.ContainsFunc(p.waiting, func(r *schemes.Request) bool { return r != nil })
}

func (c *coordinator) inBulk() bool {
	return c.novel >= bulkKeys && c.host.Now()-c.novelAt < c.refresh && c.host.Crowding() == 0
}

// countHolders starts a census of the keys that need one. As a flood costs the same for many keys
// as for one, it takes in the others too, unless their Puts may still be on the way. New keys that
// come in bulk are counted apart, since a census that finds no holder can end early.
func (c *coordinator) countHolders() {
	c.gathering = false
	now, bulk := c.host.Now(), c.inBulk()
	var fresh, keys []string
	needed := false
	for _, key := range slices.Sorted(maps.Keys(c.plans)) {
		p := c.plans[key]
		switch {
		case p.stage == counting || p.stage == scouting:
		case !p.awaited() && now-p.usedAt > 2*c.refresh:
			delete(c.plans, key)
		case bulk && p.fresh():
			fresh = append(fresh, key)
		case p.stage == uncounted || now-max(p.countedAt, slices.Max(p.sentAt)) > 2*c.census.wait:
			keys, needed = append(keys, key), needed || p.stage == uncounted
		}
	}
	c.count(fresh, true)
	if needed {
		c.count(keys, false)
	}
}

// fresh reports whether the key has never been counted.
func (p *plan) fresh() bool { return p.countedAt == 0 && !p.recounting }

func (c *coordinator) count(keys []string, echoed bool) {
	for _, key := range keys {
		c.plans[key].stage = counting
	}
	for batch := range slices.Chunk(keys, maxAsked) {
		c.census.count(batch, echoed, func(sites map[string][]site) {
			for _, key := range batch {
				c.choose(key, sites[key])
			}
		})
	}
}

// choose keeps the best of a key's holders and dismisses the rest. All coordinators rank holders alike,
// so that two of them never dismiss each other's last copy.
func (c *coordinator) choose(key string, sites []site) {
	p, hash := c.plans[key], schemes.Hash(key)
	if p.fresh() {
		c.novel, c.novelAt = c.novel+1, c.host.Now()
		if len(sites) > 0 {
			c.novel = 0
		}
	}
	if p.recounting {
		for _, s := range p.sites {
			if !s.among(sites) {
				sites = append(sites, s)
			}
		}
	}
	// A flood can miss a holder, which would then keep an old value beside its replacement.
	short := len(sites) < len(p.sites) || len(p.sites) == 0 && len(sites) > 0 && len(sites) < c.replicas
	if p.recounting = short && !p.recounting; p.recounting {
		p.sites, p.stage = sites, uncounted
		c.gather()
		return
	}
	slices.SortFunc(sites, func(a, b site) int {
		return cmp.Or(cmp.Compare(b.version, a.version), cmp.Compare(placeOf(c.seed, a.id)-hash, placeOf(c.seed, b.id)-hash))
	})
	keep := min(len(sites), c.replicas)
	superseded := keep > 0 && sites[0].version > p.version
	if superseded {
		// The key has a newer publisher. This one cannot bring the old copies up to date, and
		// stops refreshing once a holder has told it so.
		for sites[keep-1].version < sites[0].version {
			keep--
		}
	}
	for _, s := range sites[keep:] {
		c.census.dismiss(key, s)
	}
	p.missed = slices.DeleteFunc(slices.Concat(p.missed, p.former), func(s site) bool { return s.among(sites) })
	p.missed, p.former = p.missed[max(len(p.missed)-2*c.replicas, 0):], nil
	p.sites, p.countedAt, p.stage = sites[:keep], c.host.Now(), counted
	clear(p.sentAt)
	if superseded || keep == c.replicas {
		p.stage = complete
	}
	c.advance(p)
}

func (c *coordinator) sendScouts() {
	limit := maxScouts
	if c.inBulk() {
		limit = bulkScouts
	}
	for c.scouts < limit && len(c.unscouted) > 0 {
		p := c.unscouted[0]
		c.unscouted = c.unscouted[1:]
		if p.stage == scouting { // else a late answer came while it waited
			c.sendScout(p)
		}
	}
}

// sendScout sends one scout. At its timeout the plan starts again, and takes whichever answer is first.
func (c *coordinator) sendScout(p *plan) {
	c.scouts++
	out, placements := true, p.placements
	end := func(reply schemes.Reply) {
		ids, err := schemes.Decode[[]schemes.NodeID](reply.Value)
		awaited := p.stage == scouting && p.placements == placements
		switch {
		case awaited && err == nil:
			c.scouted(p, ids, reply.Path)
		case awaited && out:
			p.stage, p.scoutTimeout = uncounted, min(2*p.scoutTimeout, lastScoutTimeout)
			p.overdue++
			c.advance(p)
		}
		if out {
			out = false
			c.scouts--
			c.sendScouts()
		}
	}
	c.host.After(p.scoutTimeout, func() { end(schemes.Reply{}) })
	// Attempt gets the hops of a repeat acknowledged: where frames are lost, few survive so long a way without.
	state := schemes.Encode(scout{Want: uint8(c.replicas - len(p.sites))})
	c.host.Call(schemes.Request{Op: schemes.Call, Key: p.key, Attempt: p.overdue, State: state}, scoutLife, end)
}

// scouted completes a plan with the nodes that a scout picked along its path.
func (c *coordinator) scouted(p *plan, ids, path []schemes.NodeID) {
	for _, id := range ids {
		way, ok := routeTo(path, id)
		if s := (site{id: id, route: way}); ok && len(p.sites) < c.replicas && !s.among(p.sites) {
			p.sites = append(p.sites, s)
		}
	}
	if len(p.sites) == 0 {
		// The scout met only holders that the census missed, or no minimum at all.
		p.sites = []site{{id: c.host.Self()}}
	}
	p.stage, p.scoutTimeout, p.overdue = complete, firstScoutTimeout, 0
	p.placements++
	c.advance(p)
}

// dispatch sends the waiting Puts. With fewer sites than replicas, some sites take several.
func (c *coordinator) dispatch(p *plan) {
	if p.version > p.sentVersion {
		// Any of these that is still there would answer with the old value until the next census.
		for _, s := range p.missed {
			if !s.among(p.sites) {
				c.census.dismiss(p.key, site{s.id, s.route, p.sentVersion})
			}
		}
		p.missed = nil
	}
	p.former, p.sentVersion = p.sites, p.version
	for i, r := range p.waiting {
		if r == nil {
			continue
		}
		p.waiting[i] = nil
		if p.sentAt[i] == 0 {
			p.sentAt[i] = c.host.Now()
		}
		c.holder.follow(r, p.sites[i%len(p.sites)].route)
	}
}
