package trace

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

// loneID is the ID of the one node of a table without a column for it.
const loneID = "0"

// A mover is the columns that say who is where. A table has one, or, if it is SUMO's, one for each
// kind of element.
type mover struct {
	element     string
	id, x, y, z column
}

// sumoMovers returns those of floating car data as SUMO and its xml2csv write it, else nil.
func (h *header) sumoMovers() []mover {
	if plainName(h.columns[timeColumn].name) != "timesteptime" {
		return nil
	}
	var movers []mover
	for _, element := range sumoElements {
		find := func(attribute string) column {
			index := slices.IndexFunc(h.names, func(name string) bool { return plainName(name) == element+attribute })
			if index < 0 {
				return column{}
			}
			return column{found: true, index: index, name: h.names[index], scale: 1}
		}
		if m := (mover{element, find("id"), find("x"), find("y"), find("z")}); m.id.found && m.x.found && m.y.found {
			movers = append(movers, m)
		}
	}
	return movers
}

// firstRows returns the cells of the whole rows that the sample holds below the header.
func (r *csvReader) firstRows() [][][]byte {
	var rows [][][]byte
	below := false
	for line := range bytes.Lines(r.sample.text) {
		if string(trim(line)) == r.headerText {
			below = true
		} else if below && line[0] != '#' {
			cells, closed := splitRow(nil, bytes.Clone(line), r.delimiter)
			if closed && len(cells) >= r.width && slices.ContainsFunc(cells, func(cell []byte) bool { return len(cell) > 0 }) {
				rows = append(rows, cells)
			}
		}
	}
	if len(r.sample.text) > sampleSize/2 && len(rows) > 0 {
		// The sample may end within the last.
		rows = rows[:len(rows)-1]
	}
	return rows
}

// distinct counts the different values of a column.
func distinct(rows [][][]byte, index int) int {
	seen := map[string]bool{}
	for _, row := range rows {
		seen[string(row[index])] = true
	}
	return len(seen)
}

func repeats(rows [][][]byte, index int) bool { return distinct(rows, index) < len(rows) }

// endsInID matches bird_id, "Tag ID" and birdId, but not valid or grid.
var endsInID = regexp.MustCompile(`(?i:[ _.-]id)$|[a-z](?:Id|ID)$`)

// chooseNodeColumn goes by the rows where the names leave doubt: in what a database exports, id
// numbers the rows, and another column says whose they are.
func (r *csvReader) chooseNodeColumn(rows [][][]byte) error {
	chosen, when := &r.columns[nodeColumn], r.columns[timeColumn]
	if !when.found {
		when = r.columns[dateColumn]
	}
	numbersRows := chosen.found && plainName(chosen.name) == "id" && when.found &&
		!repeats(rows, chosen.index) && distinct(rows, when.index) > 1
	if chosen.found && !numbersRows {
		return nil
	}
	var known, guessed []column
	for i, name := range r.names {
		c := column{found: true, index: i, name: name, rank: slices.Index(columnNames[nodeColumn], plainName(name))}
		switch {
		case numbersRows && !repeats(rows, i):
		case c.rank >= 0:
			known = append(known, c)
		case endsInID.MatchString(name) && !isHarmless(name):
			guessed = append(guessed, c)
		}
	}
	var other column
	switch {
	case len(known) > 0:
		other = slices.MinFunc(known, func(a, b column) int { return a.rank - b.rank })
	case len(guessed) == 0:
		return nil
	case len(guessed) > 1:
		return r.errorf("either of the columns %q and %q may say which node a row is of; name the right one node", guessed[0].name, guessed[1].name)
	default:
		other = guessed[0]
	}
	if numbersRows {
		r.warn("the column %q differs in every row, so it is taken for the row's number, and %q for the node; if that is wrong, name the right one node", chosen.name, other.name)
		r.rowNumber, r.firstNumber = *chosen, string(rows[0][chosen.index])
	} else {
		r.warn("the column %q is taken for the node; if that is wrong, name the right one node", other.name)
	}
	*chosen = other
	return nil
}

// nodeOf returns the node that the current row places.
func (r *csvReader) nodeOf(m *mover) (*node, error) {
	if c := &r.rowNumber; c.found && string(r.cells[c.index]) == r.firstNumber && len(r.trace.nodes) > 0 {
		return nil, r.errorf("%s is %q again, so it may be the node after all, and not %q; name the right one node", c.name, r.firstNumber, m.id.name)
	}
	switch {
	case !m.id.found:
		return r.node([]byte(loneID))
	case len(r.movers) > 1:
		return r.namesakes.node(r.loader, m.element, r.cells[m.id.index])
	}
	return r.node(r.cells[m.id.index])
}

// checkNodes questions a table whose rows may belong to other nodes than it was read with.
func (r *csvReader) checkNodes() error {
	nodes, id := r.trace.nodes, r.movers[0].id
	if len(nodes) == 0 {
		return nil
	}
	if id.found {
		several := slices.ContainsFunc(nodes, func(n *node) bool { return n.count > 1 })
		if !several && slices.ContainsFunc(nodes, func(n *node) bool { return n.first != nodes[0].first }) && !strings.HasPrefix(plainName(id.name), "node") {
			r.warnAt(0, "each node has one row, so none moves; if the column %q numbers the rows, name it row", id.name)
		}
		return nil
	}
	if len(r.omitted.named) == 0 && !r.labelled {
		return nil
	}
	var last record
	count, clashes := 0, 0
	for at := range nodes[0].records() {
		if count > 0 && at.t == last.t && at != last {
			clashes++
		}
		last, count = at, count+1
	}
	// A receiver repeats a time now and then, but two nodes that are sampled together do so always.
	if 4*clashes >= count {
		return r.errorAt(0, "the header has no column for the node, and rows with one time have several positions; name that column node, or if there is one node, add such a column")
	}
	r.warnAt(0, "the header has no column for the node, so all rows are of one; if a column tells nodes apart, name it node")
	return nil
}

// leaveOutColumns passes on every column that has no use.
func (r *csvReader) leaveOutColumns(rows [][][]byte) {
	used := make([]bool, r.width)
	columns := append([]column{r.rowNumber, r.eastWest.column, r.northSouth.column, r.columns[presentColumn], r.columns[timeColumn]}, r.columns[dateColumn:]...)
	for _, m := range r.movers {
		columns = append(columns, m.id, m.x, m.y, m.z)
	}
	for _, c := range columns {
		if c.found {
			used[c.index] = true
		}
	}
	for i, name := range r.names[:r.width] {
		r.labelled = r.labelled || slices.Contains(strings.Fields(labelNames), plainName(name)) && distinct(rows, i) > 1
		switch {
		case used[i]:
		case name == "":
			// A data frame's index comes first and has no name. It is harmless unless it may be the node.
			if i > 0 || !r.movers[0].id.found {
				r.unnamed = append(r.unnamed, i)
			}
		case slices.ContainsFunc(sumoElements, func(element string) bool { return isHarmless(strings.TrimPrefix(plainName(name), element)) }):
		default:
			r.leaveOut("column", name)
		}
	}
}
