// Detour is the shipped node with a fault: a query's first step goes to a neighbour at random.
package main

import (
	"log"
	"strconv"

	"airbed/node"
	"airbed/schemes"
	"airbed/schemes/builtin"
)

// percent of the queries go astray. The linker's -X sets it.
var percent = "100"

type wayward struct {
	schemes.Host
	percent int
}

func (h wayward) Forward(r *schemes.Request, to schemes.NodeID) {
	if near := h.Neighbors(); r.Op == schemes.Get && r.OverlayHops == 0 && len(near) > 0 && h.Rand().IntN(100) < h.percent {
		to = near[h.Rand().IntN(len(near))].ID
	}
	h.Host.Forward(r, to)
}

func main() {
	share, err := strconv.Atoi(percent)
	if err != nil {
		log.Fatal(err)
	}
	definitions := builtin.Definitions()
	for i, d := range definitions {
		definitions[i].New = func(h schemes.Host, c schemes.Config) schemes.Scheme { return d.New(wayward{h, share}, c) }
	}
	node.Main(definitions...)
}
