package run

import (
	"math"
	"time"

	"airbed/node/control"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/world"
)

// An attachment is a leaf's last super peer, and whether and since when it has been without it.
type attachment struct {
	peer int
	// left says that the leaf has noticed; until it does, the loss ends if the link returns.
	lost, left bool
	lostAt     time.Duration
}

// A leafLog follows leaves from peer to peer, and scores their handoffs.
type leafLog struct {
	r           *run
	attached    map[int]*attachment
	handoffs    *results.Writer[results.Handoff]
	attachments *results.Writer[results.Attachment]
	gaps, hops  []float64
	// moves counts each leaf's handoffs.
	moves map[int]int
}

func newLeafLog(r *run) *leafLog {
	log := &leafLog{r: r, attached: map[int]*attachment{}, moves: map[int]int{}, handoffs: results.Handoffs.Create(r.folder)}
	if len(r.leaves) > 0 {
		log.attachments = results.Attachments.Create(r.folder)
	}
	return log
}

// since converts the engine's time to the run's. All that happens before time 0 counts as then.
func (r *run) since(at time.Duration) time.Duration {
	if !r.playing {
		return 0
	}
	return max(0, at-r.zero)
}

func (a *attachment) lose(at time.Duration) {
	if !a.lost {
		a.lost, a.lostAt = true, at
	}
}

func (log *leafLog) linkChanged(c world.LinkChange) {
	for _, end := range [][2]int{{c.A, c.B}, {c.B, c.A}} {
		a := log.attached[end[0]]
		switch {
		case a == nil || a.peer != end[1]:
		case !c.Up:
			a.lose(c.At)
		case !a.left && log.r.nodes[a.peer].running:
			a.lost = false
		}
	}
}

// ended notes that a leaf or a peer has stopped running.
func (log *leafLog) ended(node int) {
	now := log.r.since(log.r.engine.Now())
	if log.attached[node] != nil {
		delete(log.attached, node)
		log.attachments.Add(results.Attachment{Time: now.Seconds(), Leaf: log.r.name(node)})
	}
	for _, a := range log.attached {
		if a.peer == node {
			a.lose(now)
		}
	}
}

func (log *leafLog) reported(e engine.Event) {
	r := log.r
	peer, known := r.byAddr[e.Message.Peer]
	if !known || !r.group(e.Node).Leaf() || !r.nodes[e.Node].connected {
		return
	}
	at, last := r.since(e.At), log.attached[e.Node]
	row := results.Attachment{Time: at.Seconds(), Leaf: r.name(e.Node)}
	if last != nil {
		last.lose(at)
		last.left = true
	}
	if e.Message.Event == control.Attached {
		row.Peer, log.attached[e.Node] = r.name(peer), &attachment{peer: peer}
		if r.playing && last != nil && last.peer != peer {
			handoff := results.Handoff{
				Time: row.Time, Leaf: row.Leaf, From: r.name(last.peer), To: row.Peer,
				GapMS: milliseconds(max(0, at-last.lostAt)), SignallingHops: max(0, e.Message.Hops),
			}
			log.handoffs.Add(handoff)
			log.moves[e.Node]++
			log.gaps, log.hops = append(log.gaps, handoff.GapMS), append(log.hops, float64(handoff.SignallingHops))
		}
	}
	log.attachments.Add(row)
}

func (log *leafLog) measure(m metrics) {
	if n := float64(len(log.r.peers)); log.r.Scenario.Scheme.Name == "georoy" && n > 1 {
		m["stretch_bound"] = math.Sqrt(n * math.Log2(n))
	}
	if len(log.r.leaves) == 0 {
		return
	}
	m["handoffs"] = float64(len(log.gaps))
	m.mean("handoff_hops_mean", log.hops)
	m.quantile("handoff_gap_p95_ms", 0.95, log.gaps)
}
