package radio

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A line is stations on one, under log-distance loss with exponent 3 and 46.7 dB at 1 m, at 20 dBm.
type line struct {
	*Channel
	now     time.Duration
	arrived func(at time.Duration, to int, f Frame)
}

func newLine(p Params, places ...float64) *line {
	l := new(line)
	if p.Receiver == nil {
		p.Receiver = &Receiver{}
	}
	p.Receiver.Sensitivity, p.Receiver.Noise = -82, -94
	l.Channel = NewChannel(len(places), p, func(at time.Duration, to int, f Frame) { l.arrived(at, to, f) })
	_, floor := p.Receiver.Floors()
	for from, x := range places {
		for to, y := range places {
			if signal := 20 - 46.7 - 30*math.Log10(max(1, math.Abs(x-y))); signal >= floor {
				l.SetSignal(from, to, signal, 0)
			}
		}
	}
	return l
}

// saturate sends 1,000-byte UDP payloads along each route, and returns their goodputs in Mbit/s.
func (l *line) saturate(span time.Duration, routes ...[]int) []float64 {
	goodputs := make([]float64, len(routes))
	l.arrived = func(at time.Duration, to int, f Frame) {
		route := routes[f.Tag]
		if i := slices.Index(route, to); i < len(route)-1 {
			l.Send(at, Frame{From: to, To: route[i+1], Size: f.Size, Tag: f.Tag})
		} else {
			goodputs[f.Tag] += 8000 / span.Seconds() / 1e6
		}
	}
	for ; l.now < span; l.now += time.Millisecond {
		l.Advance(l.now)
		for i, route := range routes {
			for l.queues[route[0]].length < QueueLimit {
				l.Send(l.now, Frame{From: route[0], To: route[1], Size: 1042, Tag: uint32(i)})
			}
		}
	}
	return goodputs
}

func crowd(senders int) (places []float64, routes [][]int) {
	places = make([]float64, senders+1)
	places[0] = 10
	for i := range senders {
		routes = append(routes, []int{i + 1, 0})
	}
	return places, routes
}

func TestGoodputIsThatOfNS3(t *testing.T) {
	one, hidden := [][]int{{0, 1}}, [][]int{{0, 1}, {2, 1}}
	five, fromFive := crowd(5)
	ten, fromTen := crowd(10)
	for _, c := range []struct {
		name   string
		params Params
		places []float64
		routes [][]int
		// want is the total, or else each route's.
		want []float64
	}{
		{"10 m at 6", Params{Rate: 6e6}, []float64{0, 10}, one, []float64{4.98}},
		{"10 m at 24", Params{Rate: 24e6}, []float64{0, 10}, one, []float64{15.3}},
		{"10 m at 54", Params{Rate: 54e6}, []float64{0, 10}, one, []float64{24.6}},
		{"RTS at 6", Params{Rate: 6e6, RTS: true}, []float64{0, 10}, one, []float64{4.61}},
		{"RTS at 54", Params{Rate: 54e6, RTS: true}, []float64{0, 10}, one, []float64{17.6}},
		{"60 m at 6", Params{Rate: 6e6}, []float64{0, 60}, one, []float64{4.98}},
		{"60 m at 54", Params{Rate: 54e6}, []float64{0, 60}, one, []float64{0}},
		{"75 m at 6", Params{Rate: 6e6}, []float64{0, 75}, one, []float64{0}},
		{"5 senders", Params{Rate: 6e6}, five, fromFive, []float64{4.41}},
		{"10 senders", Params{Rate: 6e6}, ten, fromTen, []float64{4.09}},
		{"2 hops", Params{Rate: 6e6}, []float64{0, 60, 120}, [][]int{{0, 1, 2}}, []float64{2.53}},
		{"3 hops", Params{Rate: 6e6}, []float64{0, 60, 120, 180}, [][]int{{0, 1, 2, 3}}, []float64{1.65}},
		{"5 hops", Params{Rate: 6e6}, []float64{0, 60, 120, 180, 240, 300}, [][]int{{0, 1, 2, 3, 4, 5}}, []float64{1.52}},
		{"hidden", Params{Rate: 6e6}, []float64{0, 60, 120}, hidden, []float64{1.77}},
		{"hidden, RTS", Params{Rate: 6e6, RTS: true}, []float64{0, 60, 120}, hidden, []float64{4.59}},
		{"capture", Params{Rate: 6e6}, []float64{0, 15, 80}, hidden, []float64{4.78, 0.01}},
		{"from beyond the range", Params{Rate: 6e6}, []float64{0, 60, 135, 145}, [][]int{{0, 1}, {2, 3}}, []float64{1.06, 4.98}},
		{"Rayleigh", Params{Rate: 6e6, Receiver: &Receiver{Fading: 1}}, []float64{0, 50}, one, []float64{2.16}},
	} {
		got := make([]float64, len(c.want))
		const seeds = 10
		for seed := range uint64(seeds) {
			c.params.Contention, c.params.Standard, c.params.Seed = true, OFDM, seed
			for i, goodput := range newLine(c.params, c.places...).saturate(10*time.Second, c.routes...) {
				got[i%len(got)] += goodput / seeds
			}
		}
		t.Logf("%-22s %.2f, ns-3 %.2f", c.name, got, c.want)
		for i, want := range c.want {
			if math.Abs(got[i]-want) > max(0.1*want, 0.15) {
				t.Errorf("%s: %.2f Mbit/s, want %.2f", c.name, got, c.want)
			}
		}
	}
}

// The weak link gets a frame through only if that begins in a gap of the strong one, so its goodput shows
// the width of the gap to the microsecond. One run scatters by 7%; 30 of ns-3's have a mean of 0.946.
func TestAPreambleIsJudgedAtTheEndOfItsDetection(t *testing.T) {
	const seeds = 100
	mean := 0.0
	for seed := range uint64(seeds) {
		l := newLine(Params{Rate: 6e6, Contention: true, Standard: OFDM, Seed: seed}, 0, 60, 135, 145)
		mean += l.saturate(10*time.Second, []int{0, 1}, []int{2, 3})[0] / seeds
	}
	if math.Abs(mean-0.946) > 0.02 {
		t.Errorf("%.3f Mbit/s", mean)
	}
}

// broadcasts sends so many, apart, and returns the signals of those that arrive.
func (l *line) broadcasts(count, size int) (signals []float64) {
	l.arrived = func(_ time.Duration, _ int, f Frame) { signals = append(signals, f.Signal.DBm()) }
	for range count {
		l.Send(l.now, Frame{To: Broadcast, Size: size})
		l.now += 10 * time.Millisecond
		l.Advance(l.now)
	}
	return signals
}

func TestRayleighBroadcastsArriveAsInNS3(t *testing.T) {
	for metres, want := range map[float64]float64{30: 0.92, 50: 0.68, 70: 0.35, 90: 0.11} {
		for _, contention := range []bool{false, true} {
			r := &Receiver{Fading: 1}
			got := float64(len(newLine(Params{Rate: 6e6, Standard: OFDM, Contention: contention, Receiver: r}, 0, metres).broadcasts(10_000, 100))) / 10_000
			if theory := r.Detects(20 - 46.7 - 30*math.Log10(metres)); math.Abs(got-want) > 0.025 || math.Abs(got-theory) > 0.015 {
				t.Errorf("at %v m, with contention %v: %v arrive, and %v in theory; want %v", metres, contention, got, theory, want)
			}
		}
	}
}

func TestLossDependsOnSignalRateAndLength(t *testing.T) {
	passing := func(rate, snr float64, size int) float64 {
		l := newLine(Params{Rate: rate, Standard: OFDM, Contention: true}, 0, 1)
		l.phy.sinr.threshold, l.phy.sinr.margin = float32(milliwatts(-100)), 0
		l.SetSignal(0, 1, snr-94, 0)
		return float64(len(l.broadcasts(4000, size))) / 4000
	}
	for i, half := range []float64{0.2, 2.1, 3.2, 5.7, 8.8, 11.9, 16.1, 17.4} {
		for above, want := range map[float64]float64{-0.7: 0.1, 0: 0.5, 0.8: 0.9} {
			if got := passing(OFDM.Rates()[i], half+above, 1042); math.Abs(got-want) > 0.03 {
				t.Errorf("rate %d at %v dB: %v pass, want %v", i, half+above, got, want)
			}
		}
	}
	if got := passing(24e6, 8.8, 1064/4-macOverhead); math.Abs(got-math.Pow(0.5, 0.25)) > 0.03 {
		t.Errorf("of frames a quarter as long, %v pass", got)
	}
}

func TestFadingHasItsDistribution(t *testing.T) {
	const draws = 20_000
	for _, m := range []float64{0.5, 1, 3, 7.5} {
		for _, coherence := range []time.Duration{0, time.Millisecond} {
			f, random := fader{m, coherence, 1}, &newStreams(1, 1)[0]
			gains := make([]float64, draws)
			for i := range gains {
				gains[i] = float64(f.gain(time.Duration(i)*time.Millisecond, 0, 1, random))
			}
			if r := stat.Correlation(gains[1:], gains[:draws-1], nil); math.Abs(r) > 0.03 {
				t.Errorf("m = %v: draws correlate by %v", m, r)
			}
			slices.Sort(gains)
			for i, gain := range gains {
				// Kolmogorov and Smirnov's bound, at a level of 0.001.
				if math.Abs(distuv.Gamma{Alpha: m, Beta: m}.CDF(gain)-float64(i)/draws) > 1.95/math.Sqrt(draws) {
					t.Fatalf("m = %v, coherence %v: %d of %d gains are below %v", m, coherence, i, draws, gain)
				}
			}
		}
	}
}

func TestAFadeHoldsForItsCoherenceTimeBothWays(t *testing.T) {
	f, changes := fader{1, 100 * time.Millisecond, 1}, 0
	for at := time.Duration(0); at < 10*time.Second; at += time.Millisecond {
		gain := f.gain(at, 0, 1, nil)
		if gain != f.gain(at, 1, 0, nil) || gain == f.gain(at, 0, 2, nil) {
			t.Fatalf("at %v the link differs from its reverse, or not from another", at)
		}
		if gain != f.gain(at+time.Millisecond, 0, 1, nil) {
			changes++
		}
	}
	if changes != 100 {
		t.Errorf("the fade changed %d times", changes)
	}
}

func TestAutoRateComesNearTheBestFixedOne(t *testing.T) {
	for _, metres := range []float64{10, 50, 60, 68} {
		best := 0.0
		for _, rate := range OFDM.Rates() {
			best = max(best, newLine(Params{Rate: rate, Standard: OFDM, Contention: true}, 0, metres).saturate(2*time.Second, []int{0, 1})[0])
		}
		got := newLine(Params{Rate: 6e6, AutoRate: true, Standard: OFDM, Contention: true}, 0, metres).saturate(2*time.Second, []int{0, 1})[0]
		if got < 0.85*best || got > 1.02*best {
			t.Errorf("at %v m: %.1f Mbit/s, and %.1f at the best fixed rate", metres, got, best)
		}
	}
}

func TestAFrameCarriesItsSignal(t *testing.T) {
	if got := newLine(Params{}, 0, 10).broadcasts(1, 100); !slices.Equal(got, []float64{-56.5}) {
		t.Errorf("got %v", got)
	}
}
