package run

import (
	"cmp"
	"container/heap"
	"time"

	"airbed/testbed/internal/workload"
)

type task struct {
	at    time.Duration
	rank  workload.Rank
	order uint64
	do    func()
}

// An agenda holds what the run has yet to do, by time from time 0.
type agenda struct {
	tasks tasks
	added uint64
}

func (a *agenda) add(at time.Duration, rank workload.Rank, do func()) {
	a.added++
	heap.Push(&a.tasks, task{at, rank, a.added, do})
}

// next returns the earliest task's time.
func (a *agenda) next() (time.Duration, bool) {
	if len(a.tasks) == 0 {
		return 0, false
	}
	return a.tasks[0].at, true
}

func (a *agenda) doNext() {
	do := a.tasks[0].do
	heap.Pop(&a.tasks)
	do()
}

type tasks []task

func (t tasks) Len() int      { return len(t) }
func (t tasks) Swap(i, j int) { t[i], t[j] = t[j], t[i] }
func (t *tasks) Push(x any)   { *t = append(*t, x.(task)) }

func (t tasks) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(t[i].at, t[j].at), cmp.Compare(t[i].rank, t[j].rank), cmp.Compare(t[i].order, t[j].order)) < 0
}

func (t *tasks) Pop() any {
	(*t)[len(*t)-1] = task{}
	*t = (*t)[:len(*t)-1]
	return nil
}
