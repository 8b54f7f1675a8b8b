package wire

import (
	"bytes"
	"encoding/hex"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"airbed/schemes"
)

var (
	path   = []schemes.NodeID{0x0a4d0005, 0x0a4d0001, 0xfffffffe, 1}
	frames = []Frame{
		{Type: Announce, Boot: 1, Payload: []byte("hello")},
		{Type: Unicast, Boot: 1 << 40, Seq: 300, Stamp: 0xbeef, Leaf: true, Payload: []byte("x")},
		{Type: Broadcast, Seq: 2, Hello: true, Whole: 9, Part: 2, Parts: 3, Payload: []byte("x")},
		{Type: Unicast, Seq: 1, Acks: true, AckSeq: 2, AckStamp: 3, Bundle: true, Payload: Bundle(Bundle(nil, []byte("a")), []byte("bc"))},
		{Type: Ack, Acks: true, AckSeq: 7, AckStamp: 1, Payload: []byte{}},
		{Type: Ack, Acks: true, AckSeq: 7, Shuns: true, Payload: []byte{}},
		{Type: Want, Payload: []byte{}},
		{Type: Bye, Payload: []byte{}},
	}
	hellos = []Hello{
		{Seq: 1},
		{Seq: 3, Delay: 7 * time.Millisecond, Price: 64 * time.Millisecond, MACRetries: true, WantsLinks: true, Links: Reports{}.With(5, 1)},
		{
			Seq: 2, Position: schemes.Point{X: 0.1, Y: -7}, Positioned: true, Digest: []byte("digest"),
			Reports: Reports{}.With(5, 1), Edition: 3, HasBeacon: true, Beacon: []byte("beacon"),
		},
	}
	packets = []Packet{
		{Kind: Routing, Body: []byte("records")},
		{Kind: Message, MessageKind: 4, Body: []byte("body")},
		{Kind: Relayed, From: 1, To: 2, Hops: 3, MessageKind: 4, Body: []byte("body"), Request: schemes.Request{ID: 9}},
		{Kind: Request, To: 7, Request: schemes.Request{ID: 1, Attempt: 2, Key: "k", Path: path, OverlayHops: 3, State: []byte("s")}},
		{Kind: Request, To: 7, Request: schemes.Request{
			Op: schemes.Put, Key: "k", Replica: 2, Path: path, Age: time.Second, Item: schemes.Item{Key: "k", Version: 8, Deleted: true},
		}},
		{Kind: Request, To: Everyone, Request: schemes.Request{Op: schemes.Call, Path: path, Item: schemes.Item{Key: "i", Value: []byte("v")}}},
		{Kind: Request, To: 7, FirstTry: true, Lifetime: 1500 * time.Millisecond, Request: schemes.Request{ID: 1, Key: "k", Path: path}},
		{Kind: Visit, Hops: 1, Ahead: 2, Bare: true, Request: schemes.Request{Op: schemes.Reach, Target: 5, Path: path}},
		{
			Kind: Reply, Ahead: 4, Stray: true, Held: 6, Request: schemes.Request{ID: 1, Path: path},
			Answer: schemes.Answer{Outcome: schemes.Parked, Value: []byte("v"), Provider: 3},
		},
	}
)

type codec[T any] interface {
	*T
	Encode() []byte
	Decode([]byte) bool
}

// fuzz checks that the examples come back as they were, and so does whatever else is accepted.
func fuzz[T any, P codec[T]](f *testing.F, examples []T) {
	survives := func(t testing.TB, want T) {
		var got T
		if !P(&got).Decode(P(&want).Encode()) || !reflect.DeepEqual(got, want) {
			t.Errorf("got  %+v\nwant %+v", got, want)
		}
	}
	for _, example := range examples {
		survives(f, example)
		b := P(&example).Encode()
		for cut := range len(b) + 1 {
			f.Add(b[:cut])
		}
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		var v T
		before := bytes.Clone(b)
		if P(&v).Decode(b) {
			survives(t, v)
		}
		if !bytes.Equal(b, before) {
			t.Error("decoding wrote to its input")
		}
	})
}

func FuzzFrame(f *testing.F)  { fuzz(f, frames) }
func FuzzHello(f *testing.F)  { fuzz(f, hellos) }
func FuzzPacket(f *testing.F) { fuzz(f, packets) }

func FuzzUnbundle(f *testing.F) {
	f.Add(frames[3].Payload)
	f.Fuzz(func(t *testing.T, b []byte) {
		var again []byte
		for packet := range Unbundle(b) {
			again = Bundle(again, packet)
		}
		if len(again) > len(b) || !slices.EqualFunc(slices.Collect(Unbundle(again)), slices.Collect(Unbundle(b)), bytes.Equal) {
			t.Errorf("%x came back as %x", b, again)
		}
	})
}

// Nodes of different builds share a network, so these bytes change only with Version.
func TestFormatStaysAsDocumented(t *testing.T) {
	get := Packet{Kind: Request, To: 0x0a4d0002, Request: schemes.Request{ID: 5, Key: "k", OverlayHops: 1, Path: []schemes.NodeID{0x0a4d0001}}}
	got := (&Frame{Type: Unicast, Boot: 1, Seq: 2, Stamp: 3, Payload: get.Encode()}).Encode()
	want := "a2 01 01 02 0003  03 05 01 01 8280e8a401 0a4d0002 00 00 00 00 016b 00"
	if hex.EncodeToString(got) != strings.ReplaceAll(want, " ", "") {
		t.Errorf("got %x, want %s", got, want)
	}
}

func TestAgeShortensALifetimeAndNeverEndsIt(t *testing.T) {
	for _, c := range []struct{ lifetime, by, want time.Duration }{
		{time.Second, 300 * time.Millisecond, 700 * time.Millisecond}, {time.Second, time.Minute, time.Millisecond}, {0, time.Second, 0},
	} {
		payload := (&Packet{Kind: Reply, Lifetime: c.lifetime, Request: schemes.Request{ID: 300, Path: path}}).Encode()
		Age(payload, c.by)
		var got Packet
		var glance Glance
		if !got.Decode(payload) || got.Lifetime != c.want || !glance.Read(payload) || glance.ID != 300 {
			t.Errorf("%v aged by %v is %v, with the ID %d", c.lifetime, c.by, got.Lifetime, glance.ID)
		}
	}
}

func TestRefusals(t *testing.T) {
	good := frames[1].Encode()
	for name, accepted := range map[string]bool{
		"another version": new(Frame).Decode(append([]byte{Version + 1}, good[1:]...)),
		"oversized":       new(Frame).Decode(append(good, make([]byte, MaxDatagram)...)),
		"unknown type":    new(Frame).Decode((&Frame{Type: Bye + 1}).Encode()),
		"part past end":   new(Frame).Decode((&Frame{Type: Unicast, Part: 2, Parts: 2, Payload: good}).Encode()),
		"too many parts":  new(Frame).Decode((&Frame{Type: Unicast, Parts: MaxParts + 1, Payload: good}).Encode()),
		"NaN":             new(Hello).Decode((&Hello{Positioned: true, Position: schemes.Point{X: math.NaN()}}).Encode()),
		"trailing bytes":  new(Packet).Decode(append(packets[3].Encode(), 0)),
		"no path":         new(Packet).Decode((&Packet{Kind: Request}).Encode()),
		"ahead of path":   new(Packet).Decode((&Packet{Kind: Reply, Ahead: 5, Request: schemes.Request{Path: path}}).Encode()),
	} {
		if accepted {
			t.Errorf("%s was accepted", name)
		}
	}
}

func TestTheLargestRequestFits(t *testing.T) {
	full := make([]byte, schemes.MaxMessage)
	p := Packet{Kind: Request, Request: schemes.Request{
		Op: schemes.Put, Key: string(full[:schemes.MaxKey]), State: full, Item: schemes.Item{Value: full},
		Path: slices.Repeat([]schemes.NodeID{1, 1 << 31}, schemes.MaxPath/2),
	}}
	if b := p.Encode(); len(b) > MaxParts*MaxPart || !new(Packet).Decode(b) {
		t.Errorf("its %d bytes are refused", len(b))
	}
	const most = math.MaxUint64
	f := Frame{Type: Unicast, Boot: most, Seq: most, Acks: true, AckSeq: most, Whole: most, Part: MaxParts - 1, Parts: MaxParts, Payload: full[:MaxPart]}
	if n := len(f.Encode()); n > MaxDatagram {
		t.Errorf("a full frame has %d bytes", n)
	}
}
