package schemetest

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"airbed/node/control"
	"airbed/schemes"
)

// recovers disturbs a busy, contended network with restarts, a partition and a burst of lookups, all at
// once. Three refresh periods later it must serve as before, and be about as quiet.
func recovers(t *testing.T, d schemes.Definition, options schemes.Options) {
	const nodes, keys, seed = 24, 48, 1
	n := NewNetwork(t, d, options, Random(nodes, 8, seed), seed)
	n.Rate, n.Contention = 1e6, true
	n.awaitReady()
	for k := range keys {
		n.mustPut(k%nodes, fmt.Sprint("key ", k), "value")
	}
	asked := 0
	// serve asks at a steady rate, and returns the share found and the bytes of control traffic.
	serve := func(d time.Duration, rate int) (found float64, overhead int) {
		before := n.Bytes(schemes.Upkeep)
		found = n.lookUpSteadily(d, rate, func() (int, string) {
			asked++
			return asked * 7 % nodes, fmt.Sprint("key ", asked*5/3%keys)
		})
		return found, n.Bytes(schemes.Upkeep) - before
	}
	period := n.options.Duration("refresh")
	n.Run(period / 2)
	foundBefore, overheadBefore := serve(period, 2)

	victims := n.dispensable(3, keys)
	for _, node := range victims {
		n.Kill(node)
	}
	for a := range nodes / 2 {
		for b := nodes / 2; b < nodes; b++ {
			n.Cut(a, b)
		}
	}
	serve(5*time.Second, 40)
	n.Heal()
	for _, node := range victims {
		n.Start(node)
	}
	serve(5*time.Second, 40)
	serve(3*period, 1) // by when holders have taken over from the publishers that died

	found, overhead := serve(period, 2)
	t.Logf("found %.2f, and %.2f before; %d bytes of control traffic, and %d before", found, foundBefore, overhead, overheadBefore)
	if min(found, foundBefore) < 0.95 {
		t.Errorf("%.2f of the lookups are found at rest, and %.2f after the disturbance", foundBefore, found)
	}
	if overhead > overheadBefore*3/2 {
		t.Errorf("control traffic is %d bytes a refresh period after the disturbance, and was %d", overhead, overheadBefore)
	}
}

// lookUpSteadily makes so many lookups a second, and returns the share found.
func (n *Network) lookUpSteadily(d time.Duration, rate int, next func() (node int, key string)) float64 {
	var replies []*control.Message
	for range int(d.Seconds()) * rate {
		node, key := next()
		replies = append(replies, n.Ask(node, control.Request{Op: control.Get, Key: key}))
		n.Run(time.Second / time.Duration(rate))
	}
	n.Run(2 * time.Second)
	found := 0
	for _, reply := range replies {
		if reply.Outcome == control.Found {
			found++
		}
	}
	return float64(found) / float64(len(replies))
}

// dispensable picks up to count nodes that between them hold all copies of no key.
func (n *Network) dispensable(count, keys int) (victims []int) {
	chosen := map[int]bool{}
	survives := func(key string) bool {
		return slices.ContainsFunc(n.Holders(key), func(holder int) bool { return !chosen[holder] })
	}
	for node := 0; node < len(n.members) && len(victims) < count; node++ {
		chosen[node] = true
		for k := range keys {
			chosen[node] = chosen[node] && survives(fmt.Sprint("key ", k))
		}
		if chosen[node] {
			victims = append(victims, node)
		}
	}
	return victims
}
