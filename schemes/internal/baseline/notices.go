package baseline

import (
	"encoding/binary"
	"time"

	"airbed/internal/dedup"
	"airbed/schemes"
)

// A Put cannot find the copies that another publisher placed, or that have moved off its walk. So whoever
// stores it floods a notice of the key's version, by which the other holders tell if theirs can go.
//
// A message is a list of notices: the version and the key's length as varints, then the key.
const (
	// kindNews is passed on at once, and once more with the reminders in case it was lost.
	kindNews = iota
	// kindReminder comes with each refresh, for holders that were cut off, and is in no hurry.
	kindReminder

	// A peer broadcasts news within newsDelay, but at most once in newsInterval: when a network
	// starts, all keys are published at once.
	newsDelay     = 20 * time.Millisecond
	newsInterval  = time.Second
	reminderDelay = 2 * time.Second
	batchBytes    = 1100
	maxBatches    = 256
	// maxKeys bounds what is remembered of keys.
	maxKeys = 1 << 16
)

type notice struct {
	key     schemes.Ring
	version uint64
}

type notices struct {
	host    schemes.Host
	refresh time.Duration
	seen    dedup.Cache[notice]
	// putAt is when a Put last came for each key held here.
	putAt map[schemes.Ring]time.Duration
	// newest is the highest version heard of each key.
	newest  map[schemes.Ring]uint64
	waiting [kindReminder + 1][][]byte
	sentAt  [kindReminder + 1]time.Duration
}

func newNotices(host schemes.Host, refresh time.Duration) *notices {
	return &notices{
		host: host, refresh: refresh,
		seen: dedup.Cache[notice]{Size: floodsKept, Span: 12 * time.Second}, putAt: map[schemes.Ring]time.Duration{}, newest: map[schemes.Ring]uint64{},
	}
}

// outdated reports whether a Put that starts here would bring back a value that has been replaced.
func (n *notices) outdated(item schemes.Item) bool {
	return item.Version < n.note(schemes.Hash(item.Key), item.Version)
}

// note takes in a version of a key, and returns the highest.
func (n *notices) note(key schemes.Ring, version uint64) uint64 {
	if len(n.newest) >= maxKeys {
		clear(n.newest)
	}
	n.newest[key] = max(n.newest[key], version)
	return n.newest[key]
}

// refuse answers an outdated Put as a holder of the newest version would, which ends its refreshes.
func (n *notices) refuse(r schemes.Request) {
	r.Item.Version = n.newest[schemes.Hash(r.Key)]
	n.host.Answer(&r, schemes.Answer{Outcome: schemes.Found})
}

// store ends a Put here, and tells the other holders.
func (n *notices) store(r *schemes.Request) {
	kind := uint8(kindNews)
	if old, ok := n.host.Stored(r.Key); ok && old.Version >= r.Item.Version {
		kind = kindReminder
	}
	n.host.Deliver(r)
	n.touch(schemes.Hash(r.Key))
	// A copy that is only handed over says nothing of its publisher.
	if r.Age == 0 && len(n.host.Replicas(r.Key)) > 0 {
		n.hear(kind, r.Key, r.Item.Version)
	}
}

func (n *notices) touch(key schemes.Ring) {
	if len(n.putAt) >= maxKeys {
		clear(n.putAt)
	}
	n.putAt[key] = n.host.Now()
}

// superfluous reports whether the copy here can go, now that a version has been stored elsewhere:
// it is older, or two refreshes have passed it by.
func (n *notices) superfluous(held schemes.Item, heard notice) bool {
	if held.Version != heard.version {
		return held.Version < heard.version
	}
	at, known := n.putAt[heard.key]
	if !known {
		n.touch(heard.key)
	}
	return known && n.host.Now()-at > n.refresh*5/2
}

func (n *notices) Receive(_ schemes.NodeID, m schemes.Message) {
	for b := m.Body; len(b) > 0 && m.Kind <= kindReminder; {
		version, i := binary.Uvarint(b)
		if i <= 0 {
			return
		}
		size, j := binary.Uvarint(b[i:])
		if j <= 0 || size > uint64(min(len(b)-i-j, schemes.MaxKey)) {
			return
		}
		b = b[i+j:]
		n.hear(m.Kind, string(b[:size]), version)
		b = b[size:]
	}
}

func (n *notices) hear(kind uint8, key string, version uint64) {
	hash := schemes.Hash(key)
	if _, fresh := n.seen.Add(notice{hash, version}, n.host.Now()); !fresh {
		return
	}
	n.note(hash, version)
	if item, ok := n.host.Stored(key); ok && n.superfluous(item, notice{hash, version}) {
		n.host.Discard(key)
		delete(n.putAt, hash)
	}
	b := binary.AppendUvarint(binary.AppendUvarint(nil, version), uint64(len(key)))
	b = append(b, key...)
	if kind == kindNews {
		n.queue(kindNews, b, max(newsDelay, n.sentAt[kindNews]+newsInterval-n.host.Now()))
	}
	n.queue(kindReminder, b, reminderDelay)
}

// queue adds an encoded notice to the batches of its kind, which are broadcast within delay.
func (n *notices) queue(kind uint8, encoded []byte, delay time.Duration) {
	batches := n.waiting[kind]
	if len(batches) == 0 {
		n.host.After(delay-time.Duration(n.host.Rand().Int64N(int64(min(delay/2, newsDelay)))), func() {
			for _, body := range n.waiting[kind] {
				n.host.Broadcast(schemes.Message{Kind: kind, Body: body})
			}
			n.waiting[kind], n.sentAt[kind] = nil, n.host.Now()
		})
	}
	if last := len(batches) - 1; last >= 0 && len(batches[last])+len(encoded) <= batchBytes {
		batches[last] = append(batches[last], encoded...)
	} else if len(batches) < maxBatches {
		n.waiting[kind] = append(batches, encoded[:len(encoded):len(encoded)])
	}
}
