package transfer

import "airbed/schemes"

// A saved is a fragment in the node's journal, where it outlasts the requester's being switched off.
type saved struct {
	_     struct{} `cbor:",toarray"`
	Tag   uint64
	Index uint32
	Data  []byte
}

func (d *download) journalName() string { return "download " + d.key }

func (d *download) save(index uint32, data []byte) {
	d.host.Journal().Append(d.journalName(), schemes.Encode(saved{Tag: tag(d.source.Hash), Index: index, Data: data}))
}

func (d *download) erase() { d.host.Journal().Erase(d.journalName()) }

// restore takes in the saved fragments, or erases them if they are of other content.
func (d *download) restore() {
	for _, record := range d.host.Journal().Records(d.journalName()) {
		if s, err := schemes.Decode[saved](record); err == nil && s.Tag == tag(d.source.Hash) {
			d.take(s.Index, s.Data)
		}
	}
	if have := len(d.fragments) - d.missing; have > 0 {
		d.host.Logf("resuming the download of %q with %d of %d fragments", d.key, have, len(d.fragments))
	} else {
		d.erase()
	}
}
