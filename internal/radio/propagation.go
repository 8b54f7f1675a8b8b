package radio

import "slices"

// A link is one direction between two stations.
type link struct {
	to int32
	// power is the mean signal in milliwatts, on a physical channel.
	power float32
	loss  float64
}

// propagation says whom a station's signal reaches. Its links are set from outside.
type propagation struct {
	// links are by sender, and then by rising receiver.
	links [][]link
}

// receivers returns the links over which a frame for to, or a Broadcast, can be received. Like that
// of sensers, the result holds until a link changes.
func (p *propagation) receivers(from int32, to int) []link {
	links := p.links[from]
	if to == Broadcast {
		return links
	}
	i, found := search(links, to)
	if !found {
		return nil
	}
	return links[i : i+1]
}

// sensers returns the links over which a transmission makes the carrier busy and interferes. They
// include those of receivers.
func (p *propagation) sensers(from int32) []link { return p.links[from] }

func (p *propagation) set(from int, l link) {
	i, found := search(p.links[from], int(l.to))
	if found {
		p.links[from][i] = l
	} else if from != int(l.to) {
		p.links[from] = slices.Insert(p.links[from], i, l)
	}
}

func (p *propagation) remove(from, to int) {
	i, found := search(p.links[from], to)
	if found {
		p.links[from] = slices.Delete(p.links[from], i, i+1)
	}
}

// search returns where the link to a station is, or would be. It runs for each unicast, where
// slices.BinarySearchFunc would make a call for each comparison.
func search(links []link, to int) (int, bool) {
	low, high := 0, len(links)
	for low < high {
		middle := (low + high) / 2
		if int(links[middle].to) < to {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low, low < len(links) && int(links[low].to) == to
}
