package sim

import "time"

// alarms holds one wake-up time for each node, as a tournament tree: setting one replays only the
// matches above it, and of equal times the lower node wins.
type alarms struct {
	// tree[1] is the winner; node i is the leaf at len(tree)/2 + i.
	tree []alarm
}

type alarm struct {
	at   time.Duration
	node int
}

func newAlarms(nodes int) alarms {
	leaves := 1
	for leaves < nodes {
		leaves *= 2
	}
	a := alarms{make([]alarm, 2*leaves)}
	for i := range a.tree {
		a.tree[i].at = never
	}
	return a
}

func (a *alarms) first() (node int, at time.Duration) { return a.tree[1].node, a.tree[1].at }

func (a *alarms) set(node int, at time.Duration) {
	winner := alarm{at, node}
	for i := len(a.tree)/2 + node; i >= 1 && a.tree[i] != winner; i /= 2 {
		a.tree[i] = winner
		if rival := a.tree[i^1]; rival.at < winner.at || rival.at == winner.at && i&1 == 1 {
			winner = rival
		}
	}
}
