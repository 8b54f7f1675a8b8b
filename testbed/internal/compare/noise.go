package compare

import (
	"math"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// manySeeds say enough about the noise by themselves, so that the lookups need not be read.
const manySeeds = 10

// noise is the uncertainty of a mean difference.
type noise struct {
	known bool
	// deviation is the standard error, and freedom its degrees of freedom.
	deviation, freedom float64
	// host is what the host's timing may have added, beyond anything that samples can show.
	host float64
}

// margin is half the width of the interval that misses the truth with chance alpha.
func (n noise) margin(alpha float64) float64 {
	if n.deviation == 0 {
		return n.host
	}
	const asGoodAsNormal = 1e4
	return n.host + n.deviation*distuv.StudentsT{Sigma: 1, Nu: min(n.freedom, asGoodAsNormal)}.Quantile(1-alpha/2)
}

// noiseOf is that of a paired t-test over the seeds. With few seeds that has little power and with
// one it has none, so the part of the variance that the lookups account for is taken as known, and
// only the rest rests on the seeds' degrees of freedom (Satterthwaite).
func noiseOf(name string, pairs []pair) noise {
	if name == "node_crashes" {
		return noise{known: true} // A crash is never noise.
	}
	seeds := float64(len(pairs))
	n := noise{known: len(pairs) > 1 || pairs[0].replayed, freedom: math.Inf(1)}
	var within float64
	differences := make([]float64, len(pairs))
	for i, p := range pairs {
		differences[i] = p.new.Metrics[name] - p.old.Metrics[name]
		variance, sampled := p.variances[name]
		if sampled {
			variance += p.old.structureVariance(name) + p.new.structureVariance(name)
		}
		within, n.known = within+variance/seeds, n.known || sampled
		n.host += max(p.old.hostShare(name), p.new.hostShare(name)) / seeds
	}
	total := within
	if len(pairs) > 1 {
		if between := stat.Variance(differences, nil); between > within {
			unexplained := 1 - within/between
			total, n.freedom = between, (seeds-1)/(unexplained*unexplained)
		}
	}
	n.deviation = math.Sqrt(total / seeds)
	return n
}

// structureVariance is what no resampling of one run's lookups can show. In real time, the order in
// which processes start shapes what a scheme builds, and with it the length of every path.
func (r run) structureVariance(name string) float64 {
	const spread = 0.04 // as measured between runs of one scheme and seed, on 40 and 100 nodes
	if r.Engine == virtual || strings.HasSuffix(name, "_rate") {
		return 0
	}
	deviation := spread * r.Metrics[name]
	return deviation * deviation
}

// hostShare bounds how much of a latency is due to the host, whose load changes between runs. Each
// hop, there and back, waits for a process to be scheduled, and a stall of the medium holds up
// whatever is under way.
func (r run) hostShare(name string) float64 {
	if r.Engine == virtual {
		return 0
	}
	stall := r.Metrics["lateness_p99_ms"]
	switch name {
	case "latency_p50_ms":
		return r.Metrics["hops_mean"] + stall/2
	case "latency_p95_ms":
		return 2*r.Metrics["hops_p95"] + 3*stall
	}
	return 0
}
