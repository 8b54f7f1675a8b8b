package follow

import (
	"bytes"
	"strconv"
	"time"

	"airbed/node/control"
)

// Two lines pass for every turn, and a node that has just been woken pays for each page of code that
// it touches. So they are written by hand, and read by hand if they are in just that form. Any other
// form is left to encoding/json.

// AppendTurn appends the line of a step.
func AppendTurn(b []byte, until time.Duration, frames []control.Datagram) []byte {
	b = strconv.AppendInt(append(b, `{"op":"step","until":`...), int64(until), 10)
	return append(appendDatagrams(b, `,"frames":[`, frames), "}\n"...)
}

// AppendYield appends the line of an idle event.
func AppendYield(b []byte, y *control.Yield) []byte {
	b = append(b, `{"event":"idle"`...)
	if y.Next != nil {
		b = strconv.AppendInt(append(b, `,"next":`...), int64(*y.Next), 10)
	}
	b = appendDatagrams(b, `,"sent":[`, y.Sent)
	if y.Left {
		b = append(b, `,"left":true`...)
	}
	if y.Dozes > 0 {
		b = strconv.AppendInt(append(b, `,"dozes":`...), int64(y.Dozes), 10)
	}
	return append(b, "}\n"...)
}

func appendDatagrams(b []byte, opening string, all []control.Datagram) []byte {
	if len(all) == 0 {
		return b
	}
	b = append(b, opening...)
	for _, d := range all {
		b = append(b, '[')
		for _, number := range d {
			b = append(strconv.AppendInt(b, number, 10), ',')
		}
		b = append(b[:len(b)-1], "],"...)
	}
	return append(b[:len(b)-1], ']')
}

// ReadTurn reads a line that AppendTurn wrote, without its end, into t, whose memory it uses again.
func ReadTurn(line []byte, t *control.Turn) bool {
	s := scanner{rest: line}
	s.want(`{"op":"step","until":`)
	t.Op, t.Until = control.Step, time.Duration(s.number())
	t.Frames = s.datagrams(`,"frames":[`, t.Frames[:0])
	return s.done()
}

// ReadYield does the same for AppendYield. If the line has a time for y.Next, that is put in next.
func ReadYield(line []byte, y *control.Yield, next *time.Duration) bool {
	s := scanner{rest: line}
	s.want(`{"event":"idle"`)
	*y = control.Yield{Event: control.Idle, Sent: y.Sent[:0]}
	if s.take(`,"next":`) {
		y.Next, *next = next, time.Duration(s.number())
	}
	y.Sent, y.Left = s.datagrams(`,"sent":[`, y.Sent), s.take(`,"left":true`)
	if s.take(`,"dozes":`) {
		y.Dozes = int(min(s.number(), 1<<30))
	}
	return s.done()
}

type scanner struct {
	rest []byte
	bad  bool
}

func (s *scanner) take(text string) bool {
	rest, found := bytes.CutPrefix(s.rest, []byte(text))
	s.rest = rest
	return found
}

func (s *scanner) want(text string) { s.bad = s.bad || !s.take(text) }

func (s *scanner) done() bool { return !s.bad && string(s.rest) == "}" }

func (s *scanner) number() (n int64) {
	const longest = 18
	digits := 0
	for ; digits < len(s.rest) && s.rest[digits]-'0' < 10; digits++ {
		n = 10*n + int64(s.rest[digits]-'0')
	}
	s.bad = s.bad || digits == 0 || digits > longest || digits > 1 && s.rest[0] == '0'
	s.rest = s.rest[digits:]
	return n
}

func (s *scanner) datagrams(opening string, all []control.Datagram) []control.Datagram {
	if !s.take(opening) {
		return all
	}
	for more := true; more && !s.bad; more = s.take(",") {
		var d control.Datagram
		for i, before := range [...]string{"[", ",", ","} {
			s.want(before)
			d[i] = s.number()
		}
		s.want("]")
		all = append(all, d)
	}
	s.want("]")
	return all
}
