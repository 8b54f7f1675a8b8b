package run

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/shellword"
	"airbed/testbed/internal/world"
)

// execs runs the events' commands, and writes execs.csv.
type execs struct {
	*fleet
	// command fills in a program's placeholders.
	command func(program []string, node int) []string
	// table is made for the first.
	table *results.Writer[results.Exec]
	// running are by the number that the engine knows them by.
	running map[int]*execution
	started int
}

type execution struct {
	world.Timed
	row results.Exec
	log string
}

func (x *execs) start(t world.Timed) {
	if x.table == nil {
		x.table = results.Execs.Create(x.record.folder)
	}
	for _, node := range t.Nodes {
		e, command := &execution{Timed: t, log: fmt.Sprint("event-", t.Number)}, x.command(t.Exec.Command, node)
		if t.Exec.Node == "" {
			e.log += "-" + x.name(node)
		}
		words := make([]string, len(command))
		for i, word := range command {
			words[i] = shellword.Quote(word)
		}
		e.row = results.Exec{Time: t.At.Seconds(), Event: t.Number, Node: x.name(node), Command: strings.Join(words, " "), Log: path.Join(results.LogsDir, e.log+".log")}
		id := x.started
		x.running[id], x.started = e, id+1
		if err := x.engine.Exec(id, node, e.log, command); err != nil {
			x.ended(id, err)
		}
	}
}

func (x *execs) ended(id int, err error) {
	switch e := x.running[id]; {
	case e == nil:
	case err == nil:
		x.finish(id, "ok", "")
	default:
		x.finish(id, err.Error(), "failed: "+err.Error())
	}
}

// end notes the commands that are still running, which fail a whole run unless they are in the background.
func (x *execs) end(whole bool) {
	for _, id := range slices.Sorted(maps.Keys(x.running)) {
		fault := ""
		if whole && !x.running[id].Exec.Background {
			fault = "was still running at the end"
		}
		x.finish(id, "running", fault)
	}
}

func (x *execs) finish(id int, result, fault string) {
	e := x.running[id]
	delete(x.running, id)
	e.row.End, e.row.Result = x.elapsed().Seconds(), result
	if x.table.Add(e.row); fault != "" && e.At <= x.live.Scenario.Duration.Duration {
		x.record.Fail("event %d (%s in %s at %v) %s%s", e.Number, e.Exec.Command[0], e.row.Node, e.At, fault, x.record.Tail(e.log))
	}
}
