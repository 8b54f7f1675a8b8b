package wire

import (
	"encoding/binary"
	"time"

	"airbed/schemes"
)

// Kind is what a packet carries.
type Kind uint8

const (
	// Routing is the underlay's own, in Body.
	Routing Kind = iota
	// Message is a scheme's, for the node that receives it.
	Message
	// Relayed is a scheme's message on its way from From to To across the underlay.
	Relayed
	// Request is on its way to To, or flooded if that is Everyone.
	Request
	// Visit is a request that retraces Path to its first node, which ends it without its scheme.
	Visit
	// Reply retraces the Path of the request that it answers.
	Reply
)

const (
	// MaxHops bounds the way of a packet that records no path.
	MaxHops = 1024
	// MaxLifetime is the longest that a packet can state.
	MaxLifetime = (1<<16 - 1) * time.Millisecond
	maxAge      = 24 * time.Hour

	kindMask    = 0x07
	firstTryBit = 0x08
	deletedBit  = 0x10
	strayBit    = 0x20
	bareBit     = 0x40
	lifetimeBit = 0x80
)

// A Packet is what one node hands the next. Its Kind says which fields count.
type Packet struct {
	Kind     Kind
	From, To schemes.NodeID
	// Hops counts the radio hops of a Relayed, a Visit or a Reply.
	Hops int
	// MessageKind and Body are a message's. Request.ID numbers a Relayed.
	MessageKind uint8
	Body        []byte

	Request schemes.Request
	// Ahead is how many nodes at the start of the path a Visit or a Reply may still make for.
	Ahead int
	// Stray marks a Visit or a Reply that was broadcast after losing its way, so may have twins.
	Stray bool
	// Bare marks a Visit or a Reply whose hops are not acknowledged.
	Bare bool
	// FirstTry marks a Request, or the Reply to one, that its origin will repeat if need be. Its hops
	// need no acknowledgement where the radio has its own.
	FirstTry bool
	// Lifetime is how much longer the origin of a Request or a Reply will wait, in whole milliseconds, or 0 if not said.
	Lifetime time.Duration

	Answer schemes.Answer
	// Held is the version that the holder has after a Put.
	Held uint64
}

// Encode returns the packet as a payload.
func (p *Packet) Encode() []byte {
	q := &p.Request
	b := make([]byte, 0, 48+len(p.Body)+2*len(q.Path)+len(q.Key)+len(q.State)+len(q.Item.Value)+len(p.Answer.Value))
	b = append(b, byte(p.Kind)|flag(q.Item.Deleted, deletedBit)|flag(p.Stray, strayBit)|flag(p.Bare, bareBit)|
		flag(p.FirstTry, firstTryBit)|flag(p.Lifetime > 0, lifetimeBit))
	if p.Lifetime > 0 {
		b = binary.BigEndian.AppendUint16(b, uint16(min(max(p.Lifetime, time.Millisecond), MaxLifetime)/time.Millisecond))
	}
	switch p.Kind {
	case Routing:
		return append(b, p.Body...)
	case Relayed:
		b = binary.AppendUvarint(appendInt(appendID(appendID(b, p.From), p.To), p.Hops), q.ID)
		fallthrough
	case Message:
		return append(append(b, p.MessageKind), p.Body...)
	}
	b = appendPath(appendInt(binary.AppendUvarint(b, q.ID), q.OverlayHops), q.Path)
	if p.Kind == Request {
		b = appendID(b, p.To)
	} else {
		b = appendInt(appendInt(b, p.Hops), p.Ahead)
	}
	if p.Kind == Reply {
		b = append(b, byte(p.Answer.Outcome))
		b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(p.Answer.Provider)), p.Held)
		return appendBytes(b, p.Answer.Value)
	}
	b = appendInt(appendInt(append(b, byte(q.Op)), q.Attempt), q.Replica)
	b = appendBytes(appendBytes(binary.AppendUvarint(b, uint64(q.Target)), q.Key), q.State)
	if q.Op == schemes.Put || q.Op == schemes.Call {
		b = appendBytes(binary.AppendUvarint(b, q.Item.Version), q.Item.Value)
	}
	switch q.Op {
	case schemes.Put:
		b = appendInt(b, int(min(q.Age, maxAge)/time.Millisecond))
	case schemes.Call:
		b = appendBytes(b, q.Item.Key)
	}
	return b
}

// Age shortens the Lifetime of an encoded packet, if it has one.
func Age(payload []byte, by time.Duration) {
	if len(payload) > 2 && payload[0]&lifetimeBit != 0 {
		left := int64(binary.BigEndian.Uint16(payload[1:])) - by.Milliseconds()
		binary.BigEndian.PutUint16(payload[1:], uint16(max(left, 1)))
	}
}

// lifetime reads the field, if a packet's flags say that it is there.
func (r *reader) lifetime(bits byte) time.Duration {
	if bits&lifetimeBit == 0 {
		return 0
	}
	return time.Duration(r.fixed(2)) * time.Millisecond
}

// Decode fills in a zero packet from a payload, and reports whether that was valid.
func (p *Packet) Decode(payload []byte) bool {
	r, q := reader{rest: payload}, &p.Request
	bits := r.byte()
	p.Kind, p.Stray, p.Bare = Kind(bits&kindMask), bits&strayBit != 0, bits&bareBit != 0
	p.FirstTry, p.Lifetime = bits&firstTryBit != 0, r.lifetime(bits)
	switch p.Kind {
	case Relayed:
		p.From, p.To, p.Hops, q.ID = r.id(), r.id(), r.upTo(MaxHops), r.number()
		if p.From == 0 || p.From == Everyone {
			return false
		}
		fallthrough
	case Message:
		p.MessageKind = r.byte()
		fallthrough
	case Routing:
		p.Body = r.rest
		return !r.bad && (p.Kind == Routing || len(p.Body) <= schemes.MaxMessage)
	}
	q.ID, q.OverlayHops, q.Path = r.number(), r.upTo(schemes.MaxPath), r.path()
	if p.Kind == Request {
		p.To = r.id()
	} else {
		p.Hops, p.Ahead = r.upTo(schemes.MaxPath), r.upTo(len(q.Path))
	}
	if p.Kind == Reply {
		p.Answer.Outcome = schemes.Outcome(r.upTo(int(schemes.Parked)))
		p.Answer.Provider, p.Held = schemes.NodeID(r.number()), r.number()
		p.Answer.Value = r.bytes(schemes.MaxMessage)
		return r.done()
	}
	q.Op, q.Attempt, q.Replica = schemes.Op(r.upTo(int(schemes.Call))), r.upTo(1<<30), r.upTo(1<<30)
	q.Target, q.Key, q.State = schemes.NodeID(r.number()), string(r.bytes(schemes.MaxKey)), r.bytes(schemes.MaxMessage)
	if q.Op == schemes.Put || q.Op == schemes.Call {
		q.Item = schemes.Item{Key: q.Key, Version: r.number(), Value: r.bytes(schemes.MaxMessage), Deleted: bits&deletedBit != 0}
	}
	switch q.Op {
	case schemes.Put:
		q.Age = time.Duration(r.upTo(int(maxAge/time.Millisecond))) * time.Millisecond
	case schemes.Call:
		q.Item.Key = string(r.bytes(schemes.MaxKey))
	}
	return r.done() && p.Kind <= Reply
}
