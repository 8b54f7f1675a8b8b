package trace

import (
	"bytes"
	"slices"
	"strings"
)

// The columns of a table of contacts. The first four are in the order of the Haggle traces.
const (
	contactA = iota
	contactB
	contactFrom
	contactUntil
	contactLength
	contactColumns
)

// contactNames are in lower case without punctuation. "from" and "to" are settled by the other columns.
var contactNames = [contactColumns][]string{
	contactA:      {"a", "i", "u", "id1", "ida", "node1", "nodea", "nodei", "device1", "devicea", "user1", "usera", "host1", "hosta", "source", "src", "observer", "node", "nodeid", "device", "deviceid", "user", "userid", "id"},
	contactB:      {"b", "j", "v", "id2", "idb", "node2", "nodeb", "nodej", "device2", "deviceb", "user2", "userb", "host2", "hostb", "target", "dst", "dest", "destination", "seen", "peer", "peerid", "other", "neighbor", "neighbour"},
	contactFrom:   {"start", "starttime", "timestart", "tstart", "begin", "begintime", "up", "firstseen", "onset", "time", "timestamp", "t"},
	contactUntil:  {"until", "end", "endtime", "timeend", "tend", "stop", "stoptime", "down", "lastseen", "terminus"},
	contactLength: {"duration", "length"},
}

// derivedNames are those of Haggle's last two columns, which follow from the others.
var derivedNames = []string{"count", "gap", "intercontact", "intercontacttime"}

// A contactHeader says how to read the rows of a table of contacts.
type contactHeader struct {
	// delimiter is a space for any run of blanks.
	delimiter byte
	width     int
	columns   [contactColumns]contactColumn
	// unused are the names of the other columns.
	unused []string
}

type contactColumn struct {
	// name is empty if there is no such column.
	name  string
	index int
	// scale turns a time into seconds. It is 0 for a unit that is not known.
	scale   float64
	hasUnit bool
	// rank is the place of its name in contactNames, where the earlier wins.
	rank int
}

const contactDelimiters = ",;\t| "

// parseContactHeader reads a line that names two nodes, a start, and an end or a duration.
func parseContactHeader(line []byte) (contactHeader, bool) {
	const longest = 4 << 10
	if len(line) > longest {
		return contactHeader{}, false
	}
	line = bytes.TrimLeft(bytes.TrimLeft(line, "#%"), " ")
	for _, delimiter := range []byte(contactDelimiters) {
		h := contactHeader{delimiter: delimiter}
		cells, _ := splitRow(nil, bytes.Clone(line), delimiter)
		var vague [2]contactColumn
		for i, cell := range cells {
			if len(cell) > 0 {
				h.width = i + 1
				h.name(i, string(cell), &vague)
			}
		}
		for i, c := range vague {
			switch {
			case c.name == "":
			case h.columns[contactA+i].name == "":
				h.columns[contactA+i] = c
			case h.columns[contactFrom+i].name == "":
				h.columns[contactFrom+i] = c
			default:
				h.unused = append(h.unused, c.name)
			}
		}
		// Words between blanks may be prose.
		if h.complete() && (delimiter != ' ' || 2*len(h.unused) < h.width) {
			return h, true
		}
	}
	return contactHeader{}, false
}

func (h *contactHeader) complete() bool {
	has := func(column int) bool { return h.columns[column].name != "" }
	return has(contactA) && has(contactB) && has(contactFrom) && (has(contactUntil) || has(contactLength))
}

// name places a column. vague gets those named "from" and "to", which may be nodes or times.
func (h *contactHeader) name(index int, cell string, vague *[2]contactColumn) {
	name, c := strings.ToLower(cell), contactColumn{name: cell, index: index, scale: 1}
	if parts := bracketedUnit.FindStringSubmatch(name); parts != nil {
		name, c.scale, c.hasUnit = parts[1], timeUnits[parts[2]], true
	} else if parts := trailingUnit.FindStringSubmatch(name); parts != nil && timeUnits[parts[2]] != 0 {
		name, c.scale, c.hasUnit = parts[1], timeUnits[parts[2]], true
	}
	name = plainName(name)
	column := slices.IndexFunc(contactNames[:], func(names []string) bool { return slices.Contains(names, name) })
	if column >= 0 {
		c.rank = slices.Index(contactNames[column], name)
	}
	switch end := slices.Index([]string{"from", "to"}, name); {
	case end >= 0 && vague[end].name == "":
		vague[end] = c
	case column >= 0 && h.columns[column].name == "":
		h.columns[column] = c
	case column >= 0 && c.rank < h.columns[column].rank:
		h.unused = append(h.unused, h.columns[column].name)
		h.columns[column] = c
	case !slices.Contains(derivedNames, name):
		h.unused = append(h.unused, cell)
	}
}

func hasContactHeader(s *sample) bool {
	return slices.ContainsFunc(s.lines[:min(len(s.lines), mostTitleLines)], func(line []byte) bool {
		_, ok := parseContactHeader(line)
		return ok
	})
}
