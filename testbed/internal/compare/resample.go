package compare

import (
	"math"
	"math/rand/v2"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/workload/catalog"

	"gonum.org/v1/gonum/stat"
)

const resamples = 200

// A question names a trial in a way that holds across runs of one seed.
type question struct {
	subject, object string
	repeat          int
}

// number gives each trial the unit of its question, and adds the questions that are new.
func number(trials []metric.Trial, units map[question]int) []int {
	numbers, asked := make([]int, len(trials)), map[question]int{}
	for i, t := range trials {
		first := question{t.Subject, t.Object, 0}
		q := question{t.Subject, t.Object, asked[first]}
		asked[first]++
		if _, ok := units[q]; !ok {
			units[q] = len(units)
		}
		numbers[i] = units[q]
	}
	return numbers
}

// resample finds how much each statistic's difference depends on which trials happened to be made.
func (p *pair) resample() error {
	if !p.old.looked() || !p.new.looked() {
		return nil
	}
	before, err := catalog.Samples(p.old.dir, p.old.Summary)
	if err != nil {
		return err
	}
	after, err := catalog.Samples(p.new.dir, p.new.Summary)
	if err != nil {
		return err
	}
	p.variances = map[string]float64{}
	for i := range before {
		p.bootstrap(before[i], after[i])
	}
	// These shares of the lookups have no column, so they get the variance of independent trials.
	for _, name := range []string{"exchange_success_rate", "stale_answer_rate"} {
		p.variances[name] = p.old.binomial(name) + p.new.binomial(name)
	}
	return nil
}

// bootstrap is paired. Its weights are exponential (Rubin's), so no resample is ever empty.
func (p *pair) bootstrap(before, after metric.Sample) {
	units := map[question]int{}
	oldUnits, newUnits := number(before.Trials, units), number(after.Trials, units)
	// A fixed seed gives the same two folders the same verdict every time.
	random, weights := rand.New(rand.NewPCG(1, 1)), make([]float64, len(units))
	spread := func(units []int) []float64 {
		each := make([]float64, len(units))
		for i, unit := range units {
			each[i] = weights[unit]
		}
		return each
	}
	differences := map[string][]float64{}
	for range resamples {
		for i := range weights {
			weights[i] = random.ExpFloat64()
		}
		oldWeights, newWeights := spread(oldUnits), spread(newUnits)
		for name, old := range before.Series {
			if now := after.Series[name]; len(old.Terms) > 1 && len(now.Terms) > 1 {
				differences[name] = append(differences[name], now.Weighed(newWeights)-old.Weighed(oldWeights))
			}
		}
	}
	for name, d := range differences {
		p.variances[name] = stat.Variance(d, nil)
	}
}

func (r run) looked() bool { return r.Metrics["lookups"] > 0 }

func (r run) binomial(name string) float64 {
	share := r.Metrics[name]
	return math.Abs(share*(1-share)) / r.Metrics["lookups"]
}
