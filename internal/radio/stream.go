package radio

import "math/rand/v2"

// A stream is one station's random numbers. It points to its own state, so must not be copied.
type stream struct {
	rand.Rand
	state rand.PCG
}

// newStreams seeds each station's stream by the seed and the station's number alone.
func newStreams(nodes int, seed uint64) []stream {
	const radio = 0x726164696f // keeps the radio's draws apart from others made with the seed
	seeds := rand.NewPCG(seed, radio)
	streams := make([]stream, nodes)
	for i := range streams {
		s := &streams[i]
		s.state.Seed(seeds.Uint64(), seeds.Uint64())
		s.Rand = *rand.New(&s.state)
	}
	return streams
}
