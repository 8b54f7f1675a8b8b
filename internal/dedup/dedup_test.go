package dedup

import (
	"testing"
	"time"
)

func TestADuplicateIsToldByItsFirstTime(t *testing.T) {
	c := Cache[string]{Size: 4}
	if c.Has("a", 1) {
		t.Error("an empty cache has a key")
	}
	for _, want := range []struct {
		now, age time.Duration
		fresh    bool
	}{{2, 0, true}, {5, 3, false}, {time.Hour, time.Hour - 2, false}} {
		age, fresh := c.Add("a", want.now)
		if age != want.age || fresh != want.fresh {
			t.Errorf("got the age %v and fresh %t, want %+v", age, fresh, want)
		}
	}
}

func TestAKeyOutlastsOneGenerationAndNotTwo(t *testing.T) {
	const size = 8
	c := Cache[int]{Size: size}
	for newest := range 10 * size {
		c.Add(newest, 0)
		for k := range newest + 1 {
			has, newer := c.Has(k, 0), newest-k
			if newer <= size && !has || newer >= 2*size && has {
				t.Fatalf("with %d newer keys, key %d is remembered: %t", newer, k, has)
			}
		}
	}
}

func TestDuplicatesPushNothingOut(t *testing.T) {
	c := Cache[int]{Size: 2}
	for i := range 100 {
		_, fresh := c.Add(i%4, 0)
		if fresh != (i < 4) {
			t.Fatalf("add %d is fresh: %t", i, fresh)
		}
	}
}

func TestKeysExpire(t *testing.T) {
	const span = 10 * time.Second
	busy, idle := Cache[time.Duration]{Size: 100, Span: span}, Cache[int]{Size: 100, Span: span}
	for now := time.Duration(0); now < 6*span; now += time.Second {
		busy.Add(now, now)
		if now >= span && !busy.Has(now-span, now) || busy.Has(now-2*span, now) {
			t.Fatalf("at %v, the key of one span ago is gone, or that of two is not", now)
		}
	}
	idle.Add(1, 0)
	if idle.Has(1, 2*span) {
		t.Error("a cache that was left alone for two spans has its key still")
	}
}
