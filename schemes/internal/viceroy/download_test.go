package viceroy_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"math/rand/v2"
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
	"airbed/schemes/internal/viceroy/transfer"
)

func randomContent(size int, seed byte) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(content)
	return content
}

// A fetch is a download under way, from a leaf at one corner of the town to one at the other.
type fetch struct {
	town
	content []byte
	reply   *control.Message
	// received counts the bytes of data that have reached the requester.
	received int
}

func startFetch(t *testing.T, options schemes.Options, size int) *fetch {
	t.Helper()
	f := &fetch{town: newTown(t, options, beside(0), beside(15)), content: randomContent(size, 1)}
	f.offer()
	f.Delay = 10 * time.Millisecond
	f.Tap = func(_, to int, class schemes.Class, datagram []byte) bool {
		if to == asker && class == schemes.Data && f.Scheme(asker) != nil {
			f.received += len(datagram)
		}
		return true
	}
	f.reply = f.Ask(asker, control.Request{Op: control.Download, Key: "film", TimeoutMS: 600e3})
	return f
}

func (f *fetch) offer() {
	f.Ask(provider, control.Request{Op: control.Put, Key: "film", Value: "v", Content: f.content})
	f.Run(200 * time.Millisecond)
}

func (f *fetch) runUntilShare(share float64) {
	f.t.Helper()
	if !f.RunUntil(time.Minute, func() bool { return float64(f.received) >= share*float64(len(f.content)) }) || f.reply.ID != 0 {
		f.t.Fatalf("%d bytes have come, and the reply is %q", f.received, f.reply.Outcome)
	}
}

// finish expects the right content within a time, and that little of it came twice.
func (f *fetch) finish(limit time.Duration, overhead float64) {
	f.t.Helper()
	f.RunUntil(limit, func() bool { return f.reply.ID != 0 })
	if sum := sha256.Sum256(f.content); f.reply.Outcome != control.Found || f.reply.SHA256 != hex.EncodeToString(sum[:]) {
		f.t.Fatalf("after %d bytes the download ended as %q, with hash %q", f.received, f.reply.Outcome, f.reply.SHA256)
	}
	if most := overhead*float64(len(f.content)) + 200; float64(f.received) > most {
		f.t.Errorf("%d bytes came for a file of %d", f.received, len(f.content))
	}
}

func TestDownloadSizes(t *testing.T) {
	for _, size := range []int{0, 1, 1199, 1200, 1201, 100_000} {
		startFetch(t, nil, size).finish(5*time.Second, 1.1)
	}
}

func TestDownloadSurvivesHandoffsAtBothEnds(t *testing.T) {
	withAndWithoutHome(t, func(t *testing.T, options schemes.Options) {
		f := startFetch(t, options, 1<<20)
		f.Loss = 0.02
		f.runUntilShare(0.1)
		f.walk(provider, 4)
		f.walk(asker, 11)
		f.runUntilShare(0.5)
		f.walk(provider, 3) // out of its old super peer's range
		f.runUntilShare(0.7)
		f.walk(asker, 12)
		f.finish(30*time.Second, 1.2)
	})
}

func TestDownloadResumesAfterTheRequesterWasAway(t *testing.T) {
	f := startFetch(t, nil, 300_000)
	f.runUntilShare(0.5)
	f.Move(asker, nowhere)
	f.Run(30 * time.Second)
	f.walk(asker, 10)
	f.finish(2*time.Second, 1.2)
}

// restartAsker ends the requester's process, and asks the next one for the file.
func (f *fetch) restartAsker(end func(node int), meanwhile func()) {
	end(asker)
	f.Run(10 * time.Second)
	meanwhile()
	f.Start(asker)
	f.reply = f.Ask(asker, control.Request{Op: control.Download, Key: "film", TimeoutMS: 600e3})
}

func TestDownloadResumesAfterTheRequesterWasSwitchedOff(t *testing.T) {
	withAndWithoutHome(t, func(t *testing.T, options schemes.Options) {
		f := startFetch(t, options, 600_000)
		f.runUntilShare(0.3)
		f.restartAsker(f.Kill, func() { f.Move(asker, beside(10)) })
		f.runUntilShare(0.6)
		f.restartAsker(f.Stop, func() {})
		f.finish(15*time.Second, 1.2)

		// Nothing is kept of a finished download.
		f.received = 0
		f.restartAsker(f.Kill, func() {})
		if f.finish(15*time.Second, 1.1); f.received < len(f.content) {
			t.Errorf("a second download took only %d bytes", f.received)
		}
	})
}

func TestSavedFragmentsOfOtherContentAreNotUsed(t *testing.T) {
	f := startFetch(t, nil, 300_000)
	f.runUntilShare(0.5)
	f.restartAsker(f.Kill, func() {
		f.content, f.received = randomContent(300_000, 2), 0
		f.offer()
	})
	f.finish(15*time.Second, 1.1)
}

func TestAskingAgainJoinsTheDownload(t *testing.T) {
	f := startFetch(t, nil, 300_000)
	f.runUntilShare(0.5)
	first := f.reply
	f.reply = f.Ask(asker, control.Request{Op: control.Download, Key: "film", TimeoutMS: 600e3})
	if f.finish(5*time.Second, 1.1); first.SHA256 != f.reply.SHA256 {
		t.Errorf("the first request ended as %q", first.Outcome)
	}
}

// The requester asks again only every ten seconds, so it ends in time only if the Home SP tells it.
func TestWaitingRequesterIsToldWhenTheProviderIsBack(t *testing.T) {
	f := startFetch(t, nil, 300_000)
	f.runUntilShare(0.5)
	f.Stop(provider)
	f.Run(2 * time.Second)
	f.expect(asker, "film", control.Parked, "")
	f.Start(provider)
	f.offer()
	if !f.RunUntil(3*time.Second, f.Ready) {
		t.Fatal("the provider has not attached")
	}
	f.finish(3*time.Second, 1.2)
}

func TestDownloadResumesAfterTheProviderCrashed(t *testing.T) {
	withAndWithoutHome(t, func(t *testing.T, options schemes.Options) {
		f := startFetch(t, options, 300_000)
		f.runUntilShare(0.5)
		f.Kill(provider)
		f.Run(20 * time.Second)
		f.Move(provider, beside(6))
		f.Start(provider)
		f.offer()
		f.finish(15*time.Second, 1.2)
	})
}

func TestDownloadOfChangedContentStartsOver(t *testing.T) {
	f := startFetch(t, nil, 300_000)
	f.runUntilShare(0.5)
	f.content = randomContent(300_000, 2)
	f.offer()
	f.finish(10*time.Second, 1.8)
}

func TestDamagedContentFailsItsHashAndIsFetchedAgain(t *testing.T) {
	f := startFetch(t, nil, 50_000)
	// The leaf keeps the slice that it was given, so this damages what it serves.
	good := bytes.Clone(f.content)
	f.content[100] ^= 1
	f.runUntilShare(0.9)
	copy(f.content, good)
	f.finish(10*time.Second, 2.2)
	if f.received < 2*len(good) {
		t.Errorf("only %d bytes came, so the damage went unseen", f.received)
	}
}

func TestDownloadEndsWithoutAProvider(t *testing.T) {
	n := newTown(t, nil, beside(0))
	if got := n.Do(provider, control.Request{Op: control.Download, Key: "none", TimeoutMS: 10e3}); got.Outcome != control.Missing {
		t.Errorf("the download ended as %s", got.Outcome)
	}
}

func TestSuperPeerDownloads(t *testing.T) {
	f := startFetch(t, nil, 10_000)
	f.reply = f.Ask(7, control.Request{Op: control.Download, Key: "film"})
	f.finish(2*time.Second, 1.1)
}

func TestProviderTellsRequestersOfItsHandoff(t *testing.T) {
	var notices []transfer.Parcel
	n := newTownOf(t, spiedOn(func(from schemes.NodeID, m schemes.Message) {
		if p, err := schemes.Decode[transfer.Parcel](m.Body); err == nil && p.Kind == transfer.Moved && p.From.Node == from {
			notices = append(notices, p)
		}
	}, nil), nil, beside(0), beside(15))
	n.Do(provider, control.Request{Op: control.Put, Key: "film", Content: randomContent(1<<20, 1)})
	n.Delay = 10 * time.Millisecond
	n.Ask(asker, control.Request{Op: control.Download, Key: "film", TimeoutMS: 60e3})
	n.Run(time.Second)
	n.walk(provider, 1)
	if len(notices) != 1 || notices[0].From.Peer != n.ID(1) || notices[0].To.Node != n.ID(asker) {
		t.Errorf("the provider sent %+v", notices)
	}
}
