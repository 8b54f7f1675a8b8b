package compare

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"airbed/testbed/internal/results"
)

// newFailures says how a run that reached its end in both folders has begun to fail.
func (p *pair) newFailures() (whys []string) {
	if len(p.new.Failures) > 0 && len(p.old.Failures) == 0 && !p.old.Partial {
		whys = append(whys, results.Headline(p.new.Failures[0]))
	}
	for _, now := range p.new.Expectations {
		held := slices.ContainsFunc(p.old.Expectations, func(was results.Verdict) bool {
			return was.Passed && was.Metric == now.Metric && was.Expect == now.Expect
		})
		if !now.Passed && (held || p.old.Passed) {
			whys = append(whys, now.String())
		}
	}
	if len(whys) == 0 && p.old.Passed && !p.new.Passed {
		whys = append(whys, "its summary does not say why")
	}
	return whys
}

// judgeOutcome records what has begun to fail in a pair, which is a regression whatever the noise.
func (r *Result) judgeOutcome(g *pairing, p *pair, label string) {
	for _, why := range p.newFailures() {
		r.fail(g, "%s now fails: %s", label, why)
	}
}

func (r *Result) fail(g *pairing, format string, args ...any) {
	g.failing, r.Failures = true, append(r.Failures, fmt.Sprintf(format, args...))
}

// judgeLoss reports whether a metric is measured in fewer runs than before. Chance can do that, as
// when no leaf happens to hand off, so it is a regression only by a sign test over the seeds.
func (r *Result) judgeLoss(g pairing, name string, alpha float64) bool {
	var lost, gained float64
	for _, p := range g.pairs {
		_, inOld := p.old.Metrics[name]
		_, inNew := p.new.Metrics[name]
		switch {
		case p.old.Partial || p.new.Partial: // A partial summary has few metrics.
		case inOld && !inNew:
			lost++
		case inNew && !inOld:
			gained++
		}
	}
	if lost == 0 {
		return false
	}
	if (distuv.Binomial{N: lost + gained, P: 0.5}).CDF(gained) <= alpha/2 {
		r.Failures = append(r.Failures, strings.TrimSpace(fmt.Sprintf("%s is no longer measured in %.0f of %d runs  %s", name, lost, len(g.pairs), g.label)))
	} else {
		r.warn("%s was measured in OLD and not in NEW", name)
		r.leaveUndecided(name)
	}
	return lost > gained
}
