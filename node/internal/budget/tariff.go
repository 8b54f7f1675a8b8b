package budget

import "time"

const (
	// highestPrice leaves every kind of traffic a trickle.
	highestPrice = 2 * time.Second
	// A slow start begins at startPrice for each contender, and halves that in each startHalfLife.
	startPrice, startHalfLife = 2 * time.Millisecond, 2 * time.Second
	// A retreat begins at retreatPrice, and halves that in each retreatHalfLife.
	retreatPrice, retreatHalfLife = 400 * time.Millisecond, 8 * time.Second
)

// A Channel is the radio channel around a node.
type Channel interface {
	// Price is what a hop costs, or 0 without congestion.
	Price() time.Duration
	// Contenders is how many neighbours are known to share it, or 0.
	Contenders() int
}

// A Tariff gives the price of a hop: the time that it takes to pay off.
type Tariff struct {
	// Factor multiplies the channel's price, which is at least Least. The dearer gives way to the cheaper.
	Factor float64
	Least  time.Duration
	// Knee, unless 0, makes it go with the square of that price: cheap below the knee, and dear above.
	Knee time.Duration
	// Retreat, unless 0, is a channel's price that shows it to have no room for this traffic. The
	// traffic then comes back more slowly than that price falls, or it would soon cause the next overload.
	Retreat time.Duration
	// Burst is how many hops may always be owed.
	Burst float64
	// Paced allows no burst: each piece of work waits until the one before is paid off. Long frames that
	// follow each other closely collide with their own forwarding two hops on.
	Paced bool
	// SlowStart is for traffic that all nodes may begin at once, before any can see congestion.
	SlowStart bool
	// NewestFirst is for work that soon goes stale: in overload it is better to serve some at once than all late.
	NewestFirst bool
}

func (t *Tariff) price(channel time.Duration) time.Duration {
	factor := t.Factor
	if t.Knee > 0 {
		factor *= min(float64(channel)/float64(t.Knee), float64(highestPrice)/float64(t.Knee))
	}
	return min(max(time.Duration(factor*float64(channel)), t.Least), highestPrice)
}

// price is the tariff's, unless a retreat or a slow start asks more. The latter begins anew after a rest, and after congestion.
func (b *Budget) price() time.Duration {
	now, channel := b.clock.Now(), b.channel.Price()
	price := b.tariff.price(channel)
	if b.tariff.Retreat > 0 {
		if channel >= b.tariff.Retreat {
			b.retreat.Set(now, retreatPrice)
		}
		price = max(price, b.retreat.At(now, retreatHalfLife))
	}
	if !b.tariff.SlowStart {
		return price
	}
	start := startPrice * time.Duration(b.channel.Contenders())
	if b.debt == 0 || price > start {
		b.start.Set(now, start)
	}
	return max(price, b.start.At(now, startHalfLife))
}
