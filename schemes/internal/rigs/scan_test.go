package rigs

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"airbed/schemes"
)

// scramble fills every exported field, so that one which the scanner lacks is noticed.
func scramble(r *rand.Rand, v reflect.Value) {
	if v.Type() == reflect.TypeFor[slots]() {
		var set slots
		for range r.IntN(4) * r.IntN(8) {
			from := r.Uint32N(maxSlots/2) >> r.IntN(24)
			set = set.union(interval(from, from+1+r.Uint32N(3)))
		}
		v.Set(reflect.ValueOf(set))
		return
	}
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			if v.Field(i).CanSet() {
				scramble(r, v.Field(i))
			}
		}
	case reflect.Pointer:
		if r.IntN(3) > 0 {
			v.Set(reflect.New(v.Type().Elem()))
			scramble(r, v.Elem())
		}
	case reflect.Slice:
		if n := []int{-1, -1, 0, 1, 2, 2, 4, 25}[r.IntN(8)]; n >= 0 {
			v.Set(reflect.MakeSlice(v.Type(), n, n))
			for i := range n {
				scramble(r, v.Index(i))
			}
		}
	case reflect.Bool:
		v.SetBool(r.IntN(2) == 0)
	default:
		v.SetUint(r.Uint64() >> r.IntN(65))
	}
}

// scansAsDecoded reports whether the scanner takes raw, and fails the test if it reads it otherwise than Decode.
func scansAsDecoded(t *testing.T, raw []byte) bool {
	t.Helper()
	got, ok := scanBeacon(raw)
	if !ok {
		return false
	}
	want, err := schemes.Decode[beacon](raw)
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("%x scans as %+v; want %+v, %v", raw, got, want, err)
	}
	return true
}

func TestScanAgreesWithDecode(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		var b beacon
		scramble(r, reflect.ValueOf(&b).Elem())
		raw := schemes.Encode(b)
		if !scansAsDecoded(t, raw) {
			t.Fatalf("%x was declined", raw)
		}
		scansAsDecoded(t, raw[:r.IntN(len(raw))])
		scansAsDecoded(t, append(slices.Clone(raw), 0))
		for range 20 {
			damaged := slices.Clone(raw)
			damaged[r.IntN(len(raw))] = byte(r.Uint32())
			scansAsDecoded(t, damaged)
		}
	}
}
