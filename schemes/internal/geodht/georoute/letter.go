package georoute

import "airbed/schemes"

// maxDetours is how many other next hops a node tries for a letter when one fails.
const maxDetours = 3

// A letter is a control message that follows a course and gets no answer.
type letter struct {
	_      struct{} `cbor:",toarray"`
	Course Course
	Hops   uint16
	Body   []byte
}

// Post sends body to the Letter function at the end of a course, which may be this node's. It is
// lost if the course names a node that is not found.
func (r *Router) Post(c Course, body []byte) { r.carry(letter{Course: c, Body: body}, maxDetours) }

func (r *Router) receiveLetter(body []byte) {
	if l, err := schemes.Decode[letter](body); err == nil && l.Course.Valid() && l.Hops < schemes.MaxPath {
		r.carry(l, maxDetours)
	}
}

func (r *Router) carry(l letter, detours int) {
	onward := l
	if l.Course.Face != nil {
		walk := *l.Course.Face
		onward.Course.Face = &walk
	}
	next, ok := r.Next(&onward.Course)
	switch {
	case !ok:
	case next != r.self.ID:
		onward.Hops++
		r.host.Send(next, schemes.Message{Kind: kindLetter, Body: schemes.Encode(onward)}, func(acknowledged bool) {
			if !acknowledged && detours > 0 {
				r.carry(l, detours-1)
			}
		})
	case r.Letter != nil && (l.Course.Node == 0 || l.Course.Node == next):
		r.Letter(l.Body)
	}
}
