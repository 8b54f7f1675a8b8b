package run

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"airbed/testbed/internal/engine/fidelity"
	"airbed/testbed/internal/world"
)

const (
	// A link is poor if it delivers at most this share: a hop and its acknowledgement then need four tries.
	poorDelivery = 0.5
	// A channel is congested if so large a share of the receptions is lost beyond the links' own loss.
	congestedShare = 0.2
	examples       = 3
)

func (m *medium) Diagnose(certain, last string) string {
	causes := slices.DeleteFunc([]string{certain, m.partition(), m.poorLinks(), m.congestion(), m.overload(), last}, func(c string) bool { return c == "" })
	if len(causes) == 0 {
		causes = []string{"the scheme, or too little time: the peers are connected by good links; raise ready_timeout, or look at the frames with --pcap"}
	}
	return "\n  likely cause: " + strings.Join(causes, "\n  or: ")
}

func (m *medium) partition() string {
	parts := m.live.Parts()
	if len(parts) < 2 {
		return ""
	}
	name := func(part []int) string { return fmt.Sprintf("%d with %s", len(part), m.live.Nodes[part[0]].Name) }
	advice := "raise radio.range, or use placement: connected"
	if g := m.live.Group(parts[len(parts)-1][0]); g.Contacts != "" {
		advice = "choose a mobility.start at which more contacts are open"
	} else if g.Topology != "" {
		advice = "join them in the topology, or keep one"
	}
	return fmt.Sprintf("a partition: the peers form %d parts, from %s down to %s; %s", len(parts), name(parts[0]), name(parts[len(parts)-1]), advice)
}

func (m *medium) poorLinks() string {
	all := m.live.Deliveries()
	poor := slices.DeleteFunc(slices.Clone(all), func(d world.Delivery) bool { return d.Share > poorDelivery })
	if len(poor) == 0 {
		return ""
	}
	var worst []string
	for _, d := range poor[:min(len(poor), examples)] {
		worst = append(worst, fmt.Sprintf("%s to %s delivers %.2g%%", m.live.Nodes[d.From].Name, m.live.Nodes[d.To].Name, 100*d.Share))
	}
	return fmt.Sprintf("poor links: %d of %d lose at least half of their frames (%s); lower radio.loss or radio.edge_loss, or take such links out of the topology",
		len(poor), len(all), strings.Join(worst, ", "))
}

func (m *medium) congestion() string {
	if m.live.Scenario.Radio.Rate == 0 {
		return ""
	}
	c, loss := m.counted(), 0.0
	all := m.live.Deliveries()
	for _, d := range all {
		loss += (1 - d.Share) / float64(len(all))
	}
	if spoilt := float64(max(c.Lost, c.Collisions)); spoilt <= (loss+congestedShare)*(spoilt+float64(c.Delivered)) {
		return ""
	}
	return fmt.Sprintf("congestion: beside %d frames delivered there were %d lost and %d collisions; raise radio.rate, or use fewer nodes or keys",
		c.Delivered, c.Lost, c.Collisions)
}

func (m *medium) overload() string {
	report, _ := m.engine.Fidelity() // A report of what could be read still helps.
	if report == nil {
		return ""
	}
	return cmp.Or(report.Overload, fidelity.Lagged(&m.lag))
}
