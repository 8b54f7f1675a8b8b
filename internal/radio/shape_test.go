package radio

import (
	"slices"
	"testing"
	"time"
)

func TestALinksOwnDelayHoldsOneWay(t *testing.T) {
	b := star(5, Params{Delay: 5 * ms}, 0)
	b.SetShape(0, 1, Shape{Delay: 20 * ms, HasDelay: true})
	b.SetShape(0, 2, Shape{HasDelay: true})
	b.Send(0, Frame{From: 0, To: Broadcast, Size: 100, Tag: 1})
	b.Send(ms, Frame{From: 1, To: 0, Size: 100, Tag: 2})
	b.drain()
	b.SetShape(0, 1, Shape{})
	b.Send(time.Second, Frame{From: 0, To: 1, Size: 100, Tag: 3})
	b.drain()
	if want := []delivery{{0, 2, 1}, {5 * ms, 3, 1}, {6 * ms, 0, 2}, {20 * ms, 1, 1}, {1005 * ms, 1, 3}}; !slices.Equal(b.got, want) {
		t.Errorf("delivered %v, want %v", b.got, want)
	}
}

func TestALinksOwnRateQueuesAndDropsOnlyItsFrames(t *testing.T) {
	const sent = QueueLimit + 10
	b := star(4, Params{Delay: ms}, 0)
	b.SetShape(0, 1, Shape{Rate: 1e6})
	for tag := range uint32(sent) {
		b.Send(0, Frame{From: 0, To: Broadcast, Size: 1250, Tag: tag})
	}
	b.drain()
	for _, d := range b.got {
		want := ms
		if d.to == 1 {
			want += time.Duration(d.tag+1) * 10 * ms
		}
		if d.at != want {
			t.Fatalf("frame %d reached %d at %v, want %v", d.tag, d.to, d.at, want)
		}
	}
	b.want(t, Counters{Sent: sent, Delivered: sent + QueueLimit, Lost: 10})
	if want := (drop{1, QueueLimit, QueueFull}); b.dropped[0] != want {
		t.Errorf("the first drop is %v, want %v", b.dropped[0], want)
	}
	b.Send(time.Second, Frame{From: 0, To: 1, Size: 1250})
	b.drain()
	if last := b.got[len(b.got)-1]; last.at != 1011*ms {
		t.Errorf("after the queue had drained a frame came at %v, want 1.011s", last.at)
	}
}
