package compare

import (
	"math"

	"airbed/testbed/internal/metric"
)

// A question names a trial in a way that holds across runs of one seed.
type question struct {
	subject, object string
	repeat          int
}

// A design pairs the trials of two runs by their question, and knows which questions may fail or
// detour together. It gives cluster-robust errors, after Cameron, Gelbach and Miller.
type design struct {
	// old and new have each trial's question.
	old, new []int
	// alone has a cluster for each question. shared groups them by subject, by object and by time.
	alone  clustering
	shared []clustering
}

// A clustering has each question's cluster.
type clustering struct {
	of   []int
	size int
	// reach is Student's factor for that many clusters.
	reach float64
}

func newDesign(before, after []metric.Trial, alpha float64) *design {
	var questions []metric.Trial
	numbers := map[question]int{}
	number := func(trials []metric.Trial) []int {
		each, asked := make([]int, len(trials)), map[question]int{}
		for i, t := range trials {
			first := question{t.Subject, t.Object, 0}
			q := question{t.Subject, t.Object, asked[first]}
			asked[first]++
			if _, ok := numbers[q]; !ok {
				numbers[q], questions = len(questions), append(questions, t)
			}
			each[i] = numbers[q]
		}
		return each
	}
	d := &design{old: number(before), new: number(after)}
	n := len(questions)
	first, last := math.Inf(1), math.Inf(-1)
	for _, t := range questions {
		first, last = min(first, t.Time), max(last, t.Time)
	}
	// The usual rule of batch means: as many blocks as each has trials.
	blocks := math.Ceil(math.Sqrt(float64(n)))
	d.alone = clusterBy(n, alpha, func(q int) int { return q })
	for _, c := range []clustering{
		clusterBy(n, alpha, func(q int) string { return questions[q].Subject }),
		clusterBy(n, alpha, func(q int) string { return questions[q].Object }),
		clusterBy(n, alpha, func(q int) int {
			if first == last {
				return 0
			}
			return int(min(blocks-1, blocks*(questions[q].Time-first)/(last-first)))
		}),
	} {
		if c.size > 1 && c.size < n {
			d.shared = append(d.shared, c)
		}
	}
	return d
}

func clusterBy[Key comparable](questions int, alpha float64, key func(question int) Key) clustering {
	c, numbers := clustering{of: make([]int, questions)}, map[Key]int{}
	for q := range c.of {
		k := key(q)
		if _, ok := numbers[k]; !ok {
			numbers[k] = len(numbers)
		}
		c.of[q] = numbers[k]
	}
	if c.size = len(numbers); c.size > 1 {
		c.reach = student(alpha, c.size)
	}
	return c
}

// squares sums the squares of the clusters' totals.
func (c clustering) squares(byQuestion []float64) (sum float64) {
	totals := make([]float64, c.size)
	for q, v := range byQuestion {
		totals[c.of[q]] += v
	}
	for _, total := range totals {
		sum += total * total
	}
	return sum
}

// variance is that of a sum whose clusters are independent.
func (c clustering) variance(errors []float64) float64 {
	return c.squares(errors) * float64(c.size) / float64(c.size-1)
}

// A contrast is a ratio of sums in both runs, linearised: by question, its part in the error of the
// difference, and its weight.
type contrast struct {
	old, new        float64
	errors, weights []float64
}

// contrast takes each run's errors as shares of its own figure, if relative.
func (d *design) contrast(before, after []metric.Term, relative bool) contrast {
	c := contrast{errors: make([]float64, d.alone.size), weights: make([]float64, d.alone.size)}
	add := func(terms []metric.Term, questions []int, sign float64) float64 {
		var parts, wholes float64
		for _, t := range terms {
			parts, wholes = parts+t.Part, wholes+t.Whole
		}
		ratio, scale := parts/wholes, wholes
		if relative {
			scale = parts
		}
		for _, t := range terms {
			c.errors[questions[t.Trial]] += sign * (t.Part - ratio*t.Whole) / scale
			c.weights[questions[t.Trial]] += t.Whole / wholes / 2
		}
		return ratio
	}
	c.old, c.new = add(before, d.old, -1), add(after, d.new, 1)
	return c
}

// margin is half the width of the interval for which trials happened to be made, and to be lucky.
func (d *design) margin(c contrast) float64 {
	own := d.alone.variance(c.errors)
	squared := d.alone.reach * d.alone.reach * own
	for _, by := range d.shared {
		squared += by.reach * by.reach * max(0, by.variance(c.errors)-own)
	}
	return math.Sqrt(squared)
}

// shareMargin allows for one more trial going the other way, or three of three would be certain.
func (d *design) shareMargin(c contrast) float64 {
	return math.Hypot(d.margin(c), d.alone.reach*d.alone.squares(c.weights))
}

// structureMargin is for what all trials of a run share, such as the tree that the scheme happened
// to build, which one run cannot measure. Another structure helps some subjects, objects and times and
// hurts others, so a change must exceed the standard deviation of theirs, however many trials there are.
func (d *design) structureMargin(c contrast) float64 {
	own, ownWeight := d.alone.squares(c.errors), d.alone.squares(c.weights)
	variance := 0.0
	for _, by := range d.shared {
		if overlap := by.squares(c.weights) - ownWeight; overlap > 0 {
			variance += max(0, by.squares(c.errors)-own) / overlap
		}
	}
	// Trials cannot share more than they vary.
	return math.Sqrt(min(variance, own/ownWeight))
}
