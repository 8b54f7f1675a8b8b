package lookup

import (
	"time"

	"airbed/node/control"
	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/workload"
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
	*setting
	attached    map[int]*attachment
	handoffs    *results.Writer[Handoff]
	attachments *results.Writer[Attachment]
	rows        []Handoff
	// moves counts each leaf's handoffs.
	moves map[int]int
}

func newLeafLog(r *setting) *leafLog {
	log := &leafLog{setting: r, attached: map[int]*attachment{}, moves: map[int]int{}, handoffs: Handoffs.Create(r.Folder)}
	if len(r.leaves) > 0 {
		log.attachments = Attachments.Create(r.Folder)
	}
	return log
}

func (a *attachment) lose(at time.Duration) {
	if !a.lost {
		a.lost, a.lostAt = true, at
	}
}

func (log *leafLog) relinked(c world.Edge) {
	for _, end := range [][2]int{{c.A, c.B}, {c.B, c.A}} {
		a := log.attached[end[0]]
		switch {
		case a == nil || a.peer != end[1]:
		case !c.Up:
			a.lose(c.At)
		case !a.left && log.State(a.peer).Running:
			a.lost = false
		}
	}
}

// ended notes that a leaf or a peer has stopped running.
func (log *leafLog) ended(node int) {
	now := log.Since(log.Now())
	if log.attached[node] != nil {
		delete(log.attached, node)
		log.attachments.Add(Attachment{Time: now.Seconds(), Leaf: log.Name(node)})
	}
	for _, a := range log.attached {
		if a.peer == node {
			a.lose(now)
		}
	}
}

func (log *leafLog) reported(e workload.Event) {
	r := log.setting
	peer, known := r.byAddr[e.Message.Peer]
	if !known || !r.World.Group(e.Node).Leaf() || !r.State(e.Node).Connected {
		return
	}
	at, last := r.Since(e.At), log.attached[e.Node]
	row := Attachment{Time: at.Seconds(), Leaf: r.Name(e.Node)}
	if last != nil {
		last.lose(at)
		last.left = true
	}
	if e.Message.Event == control.Attached {
		row.Peer, log.attached[e.Node] = r.Name(peer), &attachment{peer: peer}
		if r.Playing() && last != nil && last.peer != peer {
			handoff := Handoff{
				Time: row.Time, Leaf: row.Leaf, From: r.Name(last.peer), To: row.Peer,
				GapMS: metric.Milliseconds(max(0, at-last.lostAt)), SignallingHops: max(0, e.Message.Hops),
			}
			log.handoffs.Add(handoff)
			log.moves[e.Node]++
			log.rows = append(log.rows, handoff)
		}
	}
	log.attachments.Add(row)
}

func (log *leafLog) measure(m metric.Values) {
	if len(log.leaves) > 0 {
		m["handoffs"] = float64(len(log.rows))
		ofHandoffs.Measure(m, log.rows)
	}
}
