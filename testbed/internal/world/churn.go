package world

import (
	"math/rand/v2"
	"time"

	"airbed/internal/units"
)

// mostChurn bounds the failures that churn is expected to cause in one run.
const mostChurn = 1_000_000

func (b *builder) readChurn() (err error) {
	given := b.s.Churn
	if given == nil {
		return nil
	}
	names := given.Nodes
	if len(names) == 0 {
		for _, g := range b.groups {
			names = append(names, g.Name)
		}
	}
	if b.churned, err = b.NodesNamed("churn.nodes", names); err != nil {
		return err
	}
	span := min(given.Until.Duration, b.duration()) - given.From.Duration
	if given.Rate*span.Seconds() > mostChurn {
		return b.s.Errorf("churn.rate", "this is more than the limit of %d failures in a run", mostChurn)
	}
	if down := given.Rate * min(given.Downtime.Duration, span).Seconds(); down >= float64(len(b.churned)) {
		b.warn("churn", "rate times downtime would keep %.0f nodes down, but there are only %d", down, len(b.churned))
	}
	return nil
}

// A churner draws the Poisson times at which nodes go down.
type churner struct {
	random      *rand.Rand
	rate        float64
	next, until time.Duration
}

func newChurner(w *World) *churner {
	given := w.Scenario.Churn
	if given == nil {
		return &churner{next: never}
	}
	c := &churner{random: w.stream("churn", ""), rate: given.Rate, next: given.From.Duration, until: min(given.Until.Duration, w.duration())}
	c.advance()
	return c
}

func (c *churner) advance() {
	if wait := c.random.ExpFloat64() / c.rate; c.rate > 0 && wait < (c.until-c.next).Seconds() {
		c.next += units.Seconds(wait)
	} else {
		c.next = never
	}
}

// strike takes one running node down. When nearly all are down, it may find none.
func (p *power) strike(made *[]Switch) {
	const tries = 200
	c, given, pool := p.churn, p.world.Scenario.Churn, p.world.churned
	defer c.advance()
	for range tries {
		i := pool[c.random.IntN(len(pool))]
		s := &p.states[i]
		if !s.running() {
			continue
		}
		action := Kill
		if given.Graceful {
			action = Stop
		}
		p.turn(Switch{c.next, i, action}, made)
		s.churned, s.back = true, c.next+given.Downtime.Duration
		p.returns = append(p.returns, Switch{s.back, i, Start})
		return
	}
}
