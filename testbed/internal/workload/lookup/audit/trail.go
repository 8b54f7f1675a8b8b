package audit

import (
	"slices"
	"time"

	"airbed/schemes"
)

// A Trail is what the medium shows of one lookup, from Follow until Close.
type Trail struct {
	audit    *Audit
	question question
	began    tick
	// answered says that the origin has replied, after the attempt won, if that is known.
	answered bool
	won      *attempt
	attempts []*attempt
	// inherited were taken for those of a lookup that is closed, and may be this one's.
	inherited []*attempt
	lastSeen  time.Duration
}

// Follow begins the trail of a lookup for a key or, if that is empty, for the node target.
func (a *Audit) Follow(origin int, key string, target int) *Trail {
	t := &Trail{audit: a, question: question{origin: origin, key: key}, began: a.now}
	if key == "" {
		t.question.target = a.nodes[target].id
	}
	a.open[t.question] = append(a.open[t.question], t)
	return t
}

// Close stops following.
func (t *Trail) Close() {
	a := t.audit
	if a.open[t.question] = slices.DeleteFunc(a.open[t.question], func(other *Trail) bool { return other == t }); len(a.open[t.question]) == 0 {
		delete(a.open, t.question)
	}
	for _, attempt := range slices.Concat(t.attempts, t.inherited) {
		heir := slices.IndexFunc(a.open[t.question], func(other *Trail) bool { return !other.answered && other.began < attempt.began })
		if heir < 0 {
			a.forget(attempt)
			continue
		}
		attempt.trail = a.open[t.question][heir]
		attempt.trail.inherited = append(attempt.trail.inherited, attempt)
	}
}

// Answered notes that the origin has replied or run out of time, and so will not try again.
func (t *Trail) Answered() { t.answered = true }

// Readable reports whether the lookup's frames were native, and all seen.
func (t *Trail) Readable() bool { return t.audit.Native() && t.audit.unseen <= t.began }

// LastSeen is the engine's time of its latest frame, or 0.
func (t *Trail) LastSeen() time.Duration { return t.lastSeen }

// Alone reports whether no copy can still be on its way, beside the query that was answered.
func (t *Trail) Alone() bool {
	if len(t.attempts) != 1 {
		return len(t.attempts) == 0
	}
	only := t.attempts[0]
	return len(only.answers) == 1 && len(only.pathTo(only.answers[0].arrival)) == len(only.hops)+1 &&
		!slices.ContainsFunc(only.hops, func(h hop) bool { return h.broadcast })
}

func (t *Trail) tries() (n int) {
	for _, attempt := range t.attempts {
		n = max(n, attempt.number+1)
	}
	return n
}

// Effort returns the origin's tries, up to the last that left it, and the radio hops of all their
// copies. A broadcast is one hop, and a retransmission none.
func (t *Trail) Effort() (attempts, hops int) {
	for _, attempt := range t.attempts {
		hops += len(attempt.hops)
	}
	return max(1, t.tries()), hops
}

// A Finding is what the frames say of a reported path.
type Finding struct {
	// Path is the true one if the frames tell it, and else the reported one. If that is False, it is
	// the part of it that frames did cross.
	Path  []int
	False bool
	// Unchecked says that only control traffic vouches for it, or that frames went unseen.
	Unchecked bool
}

// Check holds a path against the frames so far. It starts at the origin, and the origin has just replied.
func (t *Trail) Check(reported []int) Finding {
	a := t.audit
	switch {
	case len(reported) == 1:
		return Finding{Path: reported}
	case a.unseen > t.began:
		return Finding{Path: reported, Unchecked: true}
	case a.Native():
		return t.checkNative(reported)
	}
	for i := 1; i < len(reported); i++ {
		if !a.crossed(reported[i-1], reported[i], t.began) {
			return Finding{Path: reported[:i], False: true}
		}
	}
	for _, node := range reported[:len(reported)-1] {
		a.nodes[node].vouched++
	}
	return Finding{Path: reported, Unchecked: !a.otherPorts}
}

// kin are the attempts that may be this lookup's, its own first.
func (t *Trail) kin() []*attempt {
	all := slices.Concat(t.attempts, t.inherited)
	for _, other := range t.audit.open[t.question] {
		if other != t {
			all = slices.Concat(all, other.attempts, other.inherited)
		}
	}
	return slices.DeleteFunc(all, func(a *attempt) bool { return a.began <= t.began && a.trail != t })
}

// win notes the attempt that brought the reply. If it was taken for another lookup's, and has not
// answered that too, the two exchange their attempts of that number.
func (t *Trail) win(won *attempt) {
	t.won = won
	other, taken := won.trail, won.won
	if won.won = true; taken || slices.Contains(t.attempts, won) {
		return
	}
	is := func(a *attempt) bool { return a == won }
	other.attempts, other.inherited = slices.DeleteFunc(other.attempts, is), slices.DeleteFunc(other.inherited, is)
	if i := slices.IndexFunc(t.attempts, func(a *attempt) bool { return a.number == won.number }); i >= 0 && other != t {
		other.adopt(t.attempts[i])
		t.attempts = slices.Delete(t.attempts, i, i+1)
	}
	t.adopt(won)
}

func (t *Trail) adopt(a *attempt) {
	a.trail, t.attempts = t, append(t.attempts, a)
	slices.SortStableFunc(t.attempts, func(x, y *attempt) int { return x.number - y.number })
}

func (t *Trail) checkNative(reported []int) Finding {
	kin, holder := t.kin(), int32(reported[len(reported)-1])
	var truth []int
	var likely *attempt
	for _, attempt := range kin {
		for _, arrival := range attempt.answeredBy(holder) {
			path := attempt.pathTo(arrival)
			if slices.Equal(path, reported) {
				t.win(attempt)
				return Finding{Path: path}
			}
			if truth == nil {
				truth, likely = path, attempt
			}
		}
	}
	// The node has not told the whole way. That is no lie if the query took each step that it did tell.
	taken := map[[2]int32]bool{}
	for _, attempt := range kin {
		for _, arrival := range attempt.arrivals {
			taken[[2]int32{attempt.hops[arrival.hop].from, arrival.node}] = true
		}
	}
	for i := 1; i < len(reported); i++ {
		if !taken[[2]int32{int32(reported[i-1]), int32(reported[i])}] {
			return Finding{Path: reported[:i], False: true}
		}
	}
	if truth == nil {
		return Finding{Path: reported, False: true}
	}
	t.win(likely)
	return Finding{Path: truth}
}

// answeredBy lists the arrivals that a node has answered. The origin needs no frame to answer a query
// that has come back to it.
func (t *attempt) answeredBy(node int32) (arrivals []int32) {
	if int(node) == t.trail.question.origin {
		for i, arrival := range t.arrivals {
			if arrival.node == node {
				arrivals = append(arrivals, int32(i))
			}
		}
		return arrivals
	}
	for _, answer := range t.answers {
		if t.arrivals[answer.arrival].node == node {
			arrivals = append(arrivals, answer.arrival)
		}
	}
	return arrivals
}

// Spoke reports whether the origin has both sent and received a frame since the lookup began.
func (t *Trail) Spoke() bool {
	a := t.audit
	origin := &a.nodes[t.question.origin]
	return min(origin.sent, origin.heard) > t.began || a.unseen > t.began
}

// First returns the path of the earliest attempt that a holder answered, however late, unless that
// is the attempt which won. Nothing but the race between the attempts depends on the links' delay.
func (t *Trail) First() []int {
	for _, attempt := range t.attempts {
		if attempt == t.won {
			return nil
		}
		if i := slices.IndexFunc(attempt.answers, found); i >= 0 {
			return attempt.pathTo(attempt.answers[i].arrival)
		}
	}
	return nil
}

func found(a answer) bool { return a.outcome == schemes.Found }

// An Ending is how a lookup that was not answered in time came to its end.
type Ending int

const (
	// Dropped means that a node had it and did not pass it on.
	Dropped Ending = iota
	// LinkFailed means that its last hop never arrived.
	LinkFailed
	// Misrouted means that it was answered by a node without the key.
	Misrouted
	// HopLimit means that its path was full.
	HopLimit
	// ReplyLost and Late mean that a holder answered it.
	ReplyLost
	Late
)

// A Fate is an ending, with how far the last attempt got and the node that last had the lookup.
type Fate struct {
	Ending
	Path []int
	Last int
}

// Fate explains a timeout of a readable lookup, once its frames have ceased.
func (t *Trail) Fate(deadline time.Duration) Fate {
	origin := t.question.origin
	if len(t.attempts) == 0 {
		return Fate{Dropped, []int{origin}, origin}
	}
	fate := t.attempts[len(t.attempts)-1].end()
	// An answer by a holder says more than what became of a later try.
	for _, attempt := range t.attempts {
		switch i := slices.IndexFunc(attempt.answers, found); {
		case i < 0:
		case attempt.returned > 0 || attempt.answers[i].at >= deadline:
			fate.Ending, fate.Last = Late, attempt.replyAt
			return fate
		default:
			fate.Ending, fate.Last = ReplyLost, attempt.replyAt
		}
	}
	return fate
}

// end follows the attempt's latest hop.
func (t *attempt) end() Fate {
	if i := slices.IndexFunc(t.answers, found); i >= 0 {
		return t.fateAt(ReplyLost, t.answers[i].arrival)
	}
	if len(t.answers) > 0 {
		return t.fateAt(Misrouted, t.answers[len(t.answers)-1].arrival)
	}
	latest := int32(len(t.hops) - 1)
	arrived := int32(slices.IndexFunc(t.arrivals, func(a arrival) bool { return a.hop == latest }))
	switch h := t.hops[latest]; {
	case arrived < 0:
		return t.fateAt(LinkFailed, h.after)
	case h.claimed >= schemes.MaxPath-1:
		return t.fateAt(HopLimit, arrived)
	case h.broadcast:
		// Those who heard it have all passed an earlier copy on, or kept it to themselves.
		return t.fateAt(Dropped, h.after)
	}
	return t.fateAt(Dropped, arrived)
}

func (t *attempt) fateAt(ending Ending, arrival int32) Fate {
	path := t.pathTo(arrival)
	if path == nil {
		path = []int{t.trail.question.origin}
	}
	return Fate{ending, path, path[len(path)-1]}
}
