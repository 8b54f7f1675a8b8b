package lookup

import (
	"time"

	"airbed/node/control"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload"
	"airbed/testbed/internal/world"
)

const (
	// pingPong is how soon a return to the last peer undoes a handoff.
	pingPong = 5 * time.Second
	// backlog is how far behind its frames the report of an attachment may be read.
	backlog = time.Second
	noPeer  = -1
)

// An attachment is a running leaf's last super peer, and whether and since when it has been without
// it. Times are from time 0.
type attachment struct {
	peer, former int
	since        time.Duration
	// left says that the leaf has noticed; until it does, the loss ends if the link returns.
	lost, left bool
	lostAt     time.Duration
	// started is when the leaf did. heardAt is the engine's time of its last report of an attachment.
	started, heardAt time.Duration
	// claim is a report that no frames bear out yet.
	claim *workload.Event
}

// A leafLog follows leaves from peer to peer, and scores their handoffs.
type leafLog struct {
	*setting
	running     map[int]*attachment
	handoffs    *results.Writer[Handoff]
	attachments *results.Writer[Attachment]
	gaps        []gap
	// moves counts each leaf's handoffs.
	moves     map[int]int
	pingPongs int
	// These sum the time of all leaves, up to the scenario's end.
	timeRunning, timeDetached time.Duration
	// over says that the scenario has ended. How long the run goes on depends on its timeouts, so
	// what the leaves do then is not scored.
	over bool
}

func newLeafLog(s *setting) *leafLog {
	log := &leafLog{setting: s, running: map[int]*attachment{}, moves: map[int]int{}, handoffs: Handoffs.Create(s.Folder)}
	if len(s.leaves) > 0 {
		log.attachments = Attachments.Create(s.Folder)
	}
	s.audit.Exchanged = log.exchanged
	return log
}

// detached reports whether a node is a leaf without a peer.
func (log *leafLog) detached(node int) bool {
	return log.running[node] != nil && log.running[node].lost
}

func (a *attachment) lose(at time.Duration) {
	if !a.lost {
		a.lost, a.lostAt = true, at
	}
}

func (log *leafLog) regain(a *attachment, at time.Duration) {
	if a.lost {
		a.lost, log.timeDetached = false, log.timeDetached+log.within(a.lostAt, at)
	}
}

func (log *leafLog) within(from, to time.Duration) time.Duration {
	return max(0, min(to, log.scenario.Duration.Duration)-from)
}

func (log *leafLog) relinked(e world.Edge) {
	for _, end := range [][2]int{{e.A, e.B}, {e.B, e.A}} {
		switch a := log.running[end[0]]; {
		case a == nil || a.peer != end[1]:
		case !e.Up:
			a.lose(e.At)
		case !a.left && log.State(a.peer).Running:
			log.regain(a, e.At)
		}
	}
}

func (log *leafLog) started(e workload.Event) {
	if at := log.Since(e.At); log.World.Group(e.Node).Leaf() {
		log.running[e.Node] = &attachment{peer: noPeer, former: noPeer, lost: true, lostAt: at, started: at, heardAt: e.At}
	}
}

// ended notes that a leaf or a peer has stopped running.
func (log *leafLog) ended(e workload.Event) {
	at := log.Since(e.At)
	if a := log.running[e.Node]; a != nil {
		if log.account(a, at); a.peer != noPeer {
			log.attachments.Add(Attachment{Time: at.Seconds(), Leaf: log.Name(e.Node)})
		}
		delete(log.running, e.Node)
	}
	for _, a := range log.running {
		if a.peer == e.Node {
			a.lose(at)
		}
	}
}

// account adds a leaf's life to the sums.
func (log *leafLog) account(a *attachment, end time.Duration) {
	log.regain(a, end)
	log.timeRunning += log.within(a.started, end)
}

func (log *leafLog) reported(e workload.Event) {
	peer, known := log.byAddr[e.Message.Peer]
	a := log.running[e.Node]
	if !known || a == nil || !log.State(e.Node).Connected {
		return
	}
	a.lose(log.Since(e.At))
	a.left, a.claim = true, nil
	switch {
	case e.Message.Event == control.Detached:
		log.attachments.Add(Attachment{Time: log.Since(e.At).Seconds(), Leaf: log.Name(e.Node)})
	case log.audit.InTouch(e.Node, peer, a.heardAt-backlog):
		log.attach(a, e)
	default:
		a.claim = &e
		log.warnOnce("attached", "%s said at %.3f s that it was attached to %s, before frames had passed between them both ways; such a handoff ends only when they have",
			log.Name(e.Node), log.Since(e.At).Seconds(), log.Name(peer))
	}
}

// exchanged lets a claim stand once the frames bear it out.
func (log *leafLog) exchanged(leaf int, at time.Duration) {
	if a := log.running[leaf]; a != nil && a.claim != nil && log.audit.InTouch(leaf, log.byAddr[a.claim.Message.Peer], a.heardAt-backlog) {
		a.claim.At = max(a.claim.At, at)
		log.attach(a, *a.claim)
	}
}

func (log *leafLog) attach(a *attachment, e workload.Event) {
	at, peer := log.Since(e.At), log.byAddr[e.Message.Peer]
	if log.Playing() && a.peer != noPeer && a.peer != peer {
		if log.moves[e.Node]++; !log.over {
			log.score(a, e, peer)
		}
	}
	log.regain(a, at)
	a.peer, a.left, a.heardAt, a.claim = peer, false, e.At, nil
	log.attachments.Add(Attachment{Time: at.Seconds(), Leaf: log.Name(e.Node), Peer: log.Name(peer)})
}

func (log *leafLog) score(a *attachment, e workload.Event, peer int) {
	at := log.Since(e.At)
	handoff := Handoff{
		Time: at.Seconds(), Leaf: log.Name(e.Node), From: log.Name(a.peer), To: log.Name(peer),
		GapMS: metric.Milliseconds(max(0, at-a.lostAt)), SignallingHops: max(0, e.Message.Hops),
	}
	log.handoffs.Add(handoff)
	log.gaps = append(log.gaps, handoff.gap())
	if peer == a.former && at-a.since <= pingPong {
		log.pingPongs++
	}
	a.former, a.since = a.peer, at
}

// end notes the handoffs that are unfinished when the scenario ends, or the run is cut short.
func (log *leafLog) end() {
	if log.over || len(log.leaves) == 0 {
		return
	}
	log.over = true
	table := Unfinished.Create(log.Folder)
	for _, leaf := range log.leaves {
		if a := log.running[leaf]; a != nil && a.lost && a.peer != noPeer {
			row := Stranded{Time: a.lostAt.Seconds(), Leaf: log.Name(leaf), From: log.Name(a.peer), GapMS: metric.Milliseconds(log.within(a.lostAt, log.Since(log.Now())))}
			table.Add(row)
			log.gaps = append(log.gaps, row.gap())
		}
	}
}

func (log *leafLog) measure(v metric.Values) {
	if len(log.leaves) == 0 {
		return
	}
	log.end()
	for _, a := range log.running {
		log.account(a, log.Since(log.Now()))
	}
	clear(log.running)
	v["handoffs"], v["handoffs_unfinished"], v["handoffs_ping_pong"] = 0, 0, float64(log.pingPongs)
	for _, g := range log.gaps {
		v["handoffs"] += one(g.finished)
		v["handoffs_unfinished"] += one(!g.finished)
	}
	v.Ratio("detached_share", log.timeDetached.Seconds(), log.timeRunning.Seconds())
	ofGaps.Measure(v, log.gaps)
}
