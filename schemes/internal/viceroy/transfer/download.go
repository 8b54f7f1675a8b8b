package transfer

import (
	"bytes"
	"crypto/sha256"
	"maps"
	"slices"
	"time"

	"airbed/schemes"
)

const (
	maxSize      = 64 << 20
	maxDownloads = 256
	maxWaiters   = 1024
	// A download that hears nothing for a stall asks again. Stalls double up to maxStall.
	firstStall, maxStall = 500 * time.Millisecond, 4 * time.Second
	stallPerDelay        = 96
	searchTimeout        = 2 * time.Second
	// parkedPause is how often a waiting requester asks again, in case its notice was lost.
	parkedPause = 10 * time.Second
	// maxMisses is how many searches in a row must end as Missing. A catalog under repair may miss.
	maxMisses = 4
	// maxSpoiled is how often content that fails its hash is fetched.
	maxSpoiled = 3
)

type download struct {
	*Station
	key  string
	done []func([]byte, schemes.Outcome)

	source Source
	// located says that the provider is believed to be at source.At.
	located bool
	// fragments has those that have come, and asked when those on their way were asked for. All
	// below next are in either.
	fragments [][]byte
	missing   int
	asked     map[uint32]asking
	next      int

	searches, misses, spoiled int
	stall                     time.Duration
	progressAt                time.Duration
	// outcome is what giving up would report.
	outcome schemes.Outcome
	cancel  func()
	ended   bool
}

// An asking is when a fragment was asked for, and how many were missing then.
type asking struct {
	at      time.Duration
	missing int
}

// Download fetches the content of a key, or what an earlier life of the node left of that. While its
// provider is parked, it waits.
func (s *Station) Download(key string, done func([]byte, schemes.Outcome)) {
	for _, d := range s.downloads {
		if d.key == key {
			// Those who asked long before have timed out.
			d.done = append(d.done[max(0, len(d.done)+1-maxWaiters):], done)
			return
		}
	}
	if len(s.downloads) >= maxDownloads {
		s.host.Logf("not downloading %q: %d downloads are under way", key, maxDownloads)
		done(nil, schemes.Timeout)
		return
	}
	d := &download{
		Station: s, key: key, done: []func([]byte, schemes.Outcome){done}, asked: map[uint32]asking{},
		stall: firstStall, progressAt: s.host.Now(), outcome: schemes.Timeout, cancel: func() {},
	}
	s.downloads = append(s.downloads, d)
	d.search()
}

func (d *download) after(pause time.Duration, f func()) {
	d.cancel()
	d.cancel = d.host.After(pause, f)
}

// search asks where the content is: a Call with a key and no state.
func (d *download) search() {
	d.cancel()
	if d.host.Now()-d.progressAt > d.patience {
		d.end(nil, d.outcome)
		return
	}
	d.searches++
	attempt, began := d.searches, d.host.Now()
	d.host.Call(schemes.Request{Op: schemes.Call, Key: d.key, Attempt: (attempt - 1) % 64}, searchTimeout, func(reply schemes.Reply) {
		if !d.ended && attempt == d.searches {
			d.onReply(reply.Answer, began)
		}
	})
}

func (d *download) onReply(a schemes.Answer, began time.Duration) {
	d.outcome = schemes.Timeout
	switch a.Outcome {
	case schemes.Found:
		d.misses = 0
		d.onSource(a.Value, began)
	case schemes.Parked:
		d.located, d.misses, d.outcome = false, 0, schemes.Parked
		d.after(parkedPause, d.search)
	case schemes.Missing:
		// A provider that was there may be restarting, and about to share the resource again.
		d.located, d.outcome = false, schemes.Missing
		if d.misses++; d.misses >= maxMisses && d.fragments == nil {
			d.end(nil, schemes.Missing)
			return
		}
		d.after(min(firstStall*time.Duration(d.misses), maxStall), d.search)
	default:
		d.search()
	}
}

func (d *download) onSource(answer []byte, began time.Duration) {
	source, err := schemes.Decode[Source](answer)
	switch {
	case err != nil || source.Size < 0 || source.Size > maxSize:
		d.after(maxStall, d.search)
		return
	case source.Size == 0:
		d.end(nil, schemes.Found)
		return
	}
	changed := source.Size != d.source.Size || !bytes.Equal(source.Hash, d.source.Hash)
	d.source, d.located = source, true
	if changed {
		d.startOver()
		d.restore()
	}
	if d.missing == 0 {
		d.check()
		return
	}
	d.askAgain(began)
}

func (d *download) startOver() {
	d.missing = fragmentCount(d.source.Size)
	d.fragments = make([][]byte, d.missing)
	clear(d.asked)
}

// resume follows a move at either end. What was on its way is given time to be passed on.
func (d *download) resume() {
	if !d.located {
		d.search()
		return
	}
	moved := d.host.Now()
	d.host.After(d.stall/2, func() {
		if !d.ended && d.located {
			d.askAgain(moved)
		}
	})
}

// askAgain gives up on the fragments that were asked for until a time.
func (d *download) askAgain(until time.Duration) {
	maps.DeleteFunc(d.asked, func(_ uint32, a asking) bool { return a.at <= until })
	d.next = 0
	d.fetch()
}

// fetch fills the window, a third of it at a time.
func (d *download) fetch() {
	// On a congested channel the fragments are more likely held up than lost.
	d.after(d.stall+min(stallPerDelay*d.host.Crowding(), maxStall), func() {
		d.stall = min(2*d.stall, maxStall)
		d.search()
	})
	if len(d.asked) > window*2/3 {
		return
	}
	room := window - len(d.asked)
	if d.host.Crowding() > 0 {
		// There a request takes as long as half a fragment, so each asks for more.
		room = max(room, window*2/3)
	}
	var indexes []uint32
	for ; d.next < len(d.fragments) && len(indexes) < room; d.next++ {
		if _, asked := d.asked[uint32(d.next)]; !asked && d.fragments[d.next] == nil {
			d.asked[uint32(d.next)] = asking{d.host.Now(), d.missing}
			indexes = append(indexes, uint32(d.next))
		}
	}
	if indexes != nil {
		d.send(Parcel{To: d.source.At, Kind: Fetch, Key: d.key, Tag: tag(d.source.Hash), Indexes: indexes})
	}
}

func (d *download) receive(p Parcel) {
	switch {
	case p.Kind == Fragment:
		if p.Tag == tag(d.source.Hash) && len(p.Indexes) == 1 {
			d.onFragment(p.Indexes[0], p.Data)
		}
	case p.Key != d.key:
	case p.Kind == Available && !d.located:
		d.search()
	case p.From.Node != d.source.At.Node:
	case p.Kind == Moved && p.From != d.source.At:
		d.source.At = p.From
		d.resume()
	case p.Kind == Gone && d.located:
		d.located = false
		d.after(firstStall, d.search)
	}
}

// take enters a fragment, and reports whether it was missing and fits.
func (d *download) take(index uint32, data []byte) bool {
	if index >= uint32(len(d.fragments)) || d.fragments[index] != nil ||
		len(data) != min(FragmentSize, d.source.Size-int(index)*FragmentSize) {
		return false
	}
	d.fragments[index] = data
	d.missing--
	return true
}

func (d *download) onFragment(index uint32, data []byte) {
	if !d.take(index, data) {
		return
	}
	d.save(index, data)
	delete(d.asked, index)
	d.noteLosses()
	d.stall, d.progressAt = max(d.stall*7/8, firstStall), d.host.Now()
	switch {
	case d.missing == 0:
		d.check()
	case d.located:
		d.fetch()
	}
}

// noteLosses gives up on the fragments that two whole windows of others have overtaken.
func (d *download) noteLosses() {
	for index, a := range d.asked {
		if a.missing-d.missing > 2*window {
			delete(d.asked, index)
			d.next = min(d.next, int(index))
		}
	}
}

// check ends a download that has all its fragments, unless they fail the hash.
func (d *download) check() {
	content := bytes.Join(d.fragments, nil)
	if sum := sha256.Sum256(content); bytes.Equal(sum[:], d.source.Hash) {
		d.end(content, schemes.Found)
		return
	}
	d.host.Logf("the content of %q from %v does not match its hash", d.key, d.source.At.Node)
	if d.spoiled++; d.spoiled >= maxSpoiled {
		d.end(nil, schemes.Missing)
		return
	}
	d.erase()
	d.startOver()
	d.search()
}

func (d *download) end(content []byte, outcome schemes.Outcome) {
	d.cancel()
	d.ended = true
	d.downloads = slices.DeleteFunc(d.downloads, func(other *download) bool { return other == d })
	d.erase()
	for _, done := range d.done {
		done(content, outcome)
	}
}
