// Package journal keeps what a node must still have after a restart: named lists of records that
// only grow, until they are erased. [Folder] is for a real node, and [Memory] for one in virtual time.
package journal

import (
	"bytes"
	"slices"
)

// Memory lasts as long as whoever holds it. The zero value is empty.
type Memory struct{ lists map[string][][]byte }

// Records returns a list, in order.
func (m *Memory) Records(name string) [][]byte { return slices.Clone(m.lists[name]) }

// Append adds a record to a list.
func (m *Memory) Append(name string, record []byte) {
	if m.lists == nil {
		m.lists = map[string][][]byte{}
	}
	m.lists[name] = append(m.lists[name], bytes.Clone(record))
}

// Erase empties a list.
func (m *Memory) Erase(name string) { delete(m.lists, name) }

// None keeps nothing.
type None struct{}

// Records returns none.
func (None) Records(string) [][]byte { return nil }

// Append drops the record.
func (None) Append(string, []byte) {}

// Erase has nothing to do.
func (None) Erase(string) {}
