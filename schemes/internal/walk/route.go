package walk

import (
	"slices"

	"airbed/schemes"
)

// A route lists the nodes that remain on the way to a holder or a coordinator, which comes last.
type route []schemes.NodeID

// next returns the neighbour farthest along the route, and the route from there. Skipping ahead
// straightens the winding trail of a walk, and passes round nodes that have gone.
func (r route) next(host schemes.Host) (to schemes.NodeID, rest route, ok bool) {
	for i, id := range slices.Backward(r) {
		if _, ok := host.Neighbor(id); ok {
			return id, r[i+1:], true
		}
	}
	if len(r) > 0 && schemes.Hears(host, r[0]) {
		return r[0], r[1:], true // the link has since been found poor
	}
	return 0, nil, false
}

// routeTo is the part of a path that leads from its first node to one on it, without loops.
func routeTo(path []schemes.NodeID, id schemes.NodeID) (route, bool) {
	at := slices.Index(path, id)
	if at < 0 {
		return nil, false
	}
	var r route
	for at > 0 {
		r = append(r, path[at])
		at = slices.Index(path, path[at-1])
	}
	slices.Reverse(r)
	return r, true
}
