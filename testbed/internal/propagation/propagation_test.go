package propagation

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"airbed/mobility"
)

func TestPathLoss(t *testing.T) {
	free, ground := PathLoss{Reference: 40, Exponent: 2}, PathLoss{Reference: 40, Exponent: 2, Height: 1.5}
	for _, c := range []struct {
		model        PathLoss
		metres, want float64
	}{{free, 100, 80}, {PathLoss{46.7, 3, 0}, 69.7, 102}, {ground, 100, 80}, {ground, 1500, 120}} {
		if got := c.model.At(c.metres * c.metres); math.Abs(got-c.want) > 0.01 || math.Abs(c.model.Reach(got)-c.metres) > 1e-6 {
			t.Errorf("%+v loses %v dB at %v m, which reaches %v m", c.model, got, c.metres, c.model.Reach(got))
		}
	}
	if free.At(0) != 40 {
		t.Errorf("at no distance it loses %v dB", free.At(0))
	}
}

// Each field alone must have the statistics, since a run has only one.
func TestShadowingIsNormalAndCorrelatedInSpace(t *testing.T) {
	const deviation, decorrelation, links = 6, 20, 4000
	for seed := range uint64(5) {
		random := rand.New(rand.NewPCG(seed, 1))
		field := NewShadowing(deviation, decorrelation, random)
		step := func(p mobility.Point, metres float64) (q Place) {
			sin, cos := math.Sincos(2 * math.Pi * random.Float64())
			field.Locate(&q, mobility.Point{X: p.X + metres*cos, Y: p.Y + metres*sin})
			return q
		}
		for _, length := range []float64{5, 100} {
			moves := []float64{0, 5, 20, 60}
			draws := make([][]float64, len(moves))
			for range links {
				a := step(mobility.Point{}, 1e5*random.Float64())
				b := step(a.Point, length)
				if field.Between(&a, &b) != field.Between(&b, &a) {
					t.Fatal("the two directions differ")
				}
				for i, metres := range moves {
					moved := step(b.Point, metres)
					draws[i] = append(draws[i], field.Between(&a, &moved))
				}
			}
			for i, metres := range moves {
				if got, want := stat.Correlation(draws[0], draws[i], nil), math.Exp(-metres/decorrelation); length > 60 && math.Abs(got-want) > 0.06 {
					t.Errorf("seed %d: after %v m the correlation is %.3f, want %.3f", seed, metres, got, want)
				}
			}
			slices.Sort(draws[0])
			for i, draw := range draws[0] {
				if math.Abs(distuv.Normal{Sigma: deviation}.CDF(draw)-float64(i)/links) > 0.035 {
					t.Fatalf("seed %d, links of %v m: %d of %d are below %.2f dB", seed, length, i, links, draw)
				}
			}
		}
	}
}

func TestTheGridFindsWhatTryingEveryWallDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	// Whole numbers make lines that run along walls and through corners.
	point := func() mobility.Point {
		return mobility.Point{X: float64(random.IntN(60) - 10), Y: float64(random.IntN(40))}
	}
	for range 50 {
		all := make([]Wall, 1+random.IntN(60))
		for i := range all {
			all[i] = Wall{point(), point(), 1}
		}
		sounder := NewWalls(all).Sounder()
		for range 300 {
			a, b, want := point(), point(), 0
			if b.X < a.X || b.X == a.X && b.Y < a.Y {
				a, b = b, a
			}
			for _, wall := range all {
				if Cross(a, b, wall.A, wall.B) {
					want++
				}
			}
			if got, loss := sounder.Between(b, a); got != want || loss != float64(want) {
				t.Fatalf("from %v to %v: %d walls, want %d", a, b, got, want)
			}
		}
	}
}

func TestALineThroughTwoCornersCrossesTwoWalls(t *testing.T) {
	square, err := Outline([]mobility.Point{{}, {X: 10}, {X: 10, Y: 10}, {Y: 10}, {}}, true, 12)
	if walls, loss := NewWalls(square).Sounder().Between(mobility.Point{X: -5, Y: -5}, mobility.Point{X: 15, Y: 15}); err != nil || walls != 2 || loss != 24 {
		t.Errorf("got %d walls and %v dB, %v", walls, loss, err)
	}
}
