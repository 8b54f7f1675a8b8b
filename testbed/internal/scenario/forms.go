package scenario

import (
	"maps"
	"reflect"
	"slices"
	"strconv"

	"airbed/internal/suggest"
	"airbed/internal/units"
	"airbed/schemes"
	"airbed/schemes/builtin"
)

// A form is how a type is written, where its fields alone do not say.
type form struct {
	decode func(v *value, target reflect.Value) error
	encode func(reflect.Value) *value
	schema func(definitions []schemes.Definition) *schema
}

var forms = map[reflect.Type]form{}

func addForm[T any](decode func(*value) (T, error), encode func(T) *value, describe func([]schemes.Definition) *schema) {
	forms[reflect.TypeFor[T]()] = form{
		decode: func(v *value, target reflect.Value) error {
			t, err := decode(v)
			target.Set(reflect.ValueOf(t))
			return err
		},
		encode: func(v reflect.Value) *value {
			t, _ := reflect.TypeAssert[T](v)
			return encode(t)
		},
		schema: describe,
	}
}

// The forms refer to decode and encode, which refer to the forms, so a literal cannot hold them.
func init() {
	addForm(quantity(func(text string) (Duration, error) {
		d, err := units.Duration(text)
		return Duration{d}, err
	}), func(d Duration) *value { return plain(d.String()) }, durationSchema)
	addForm(quantity(func(text string) (Share, error) {
		f, err := units.Share(text)
		return Share(f), err
	}), func(s Share) *value { return numberOf(float64(s)) }, shareSchema)
	addForm(quantity(func(text string) (BitRate, error) {
		if bare, err := units.Number(text); err == nil && bare >= leastBareRate {
			text = numberOf(bare).text + "bit"
		}
		f, err := units.BitRate(text)
		return BitRate(f), err
	}), encodeBitRate, bitRateSchema)
	addForm(quantity(func(text string) (Bytes, error) {
		n, err := units.Bytes(text)
		return Bytes(n), err
	}), func(n Bytes) *value { return numberOf(float64(n)) }, bytesSchema)
	addForm(decodeRange, func(r Range) *value { return listOf(numberOf(r.Min), numberOf(r.Max)) }, rangeSchema)
	addForm(decodePoint, func(p Point) *value { return listOf(numberOf(p.X), numberOf(p.Y)) }, pairSchema)
	addForm(decodeNames, func(n Names) *value { return encodeAs([]string(n)) }, namesSchema)
	addForm(decodePlacement, encodePlacement, placementSchema)
	addForm(decodeCut, encodeCut, cutSchema)
	addForm(decodeGroups, encodeGroups, groupsSchema)
	addForm(decodeTemplate, encodeTemplate, templateSchema)
	addForm(decodeVariable, func(v Variable) *value { return textOf(v.Value) }, func([]schemes.Definition) *schema { return scalarSchema() })
	addForm(decodeRadioRate, encodeRadioRate, radioRateSchema)
	addForm(decodeFading, encodeFading, fadingSchema)
	addNamed("named networks, as {lan: {wire: true}}", func(n *Network) *string { return &n.Name })
	addForm(decodePairs, encodePairs, pairsSchema)
	addForm(decodeTolerance, encodeTolerance, toleranceSchema)
	addNamed("named programs, as {babel: {command: [babeld, wlan0]}}", func(p *NamedProgram) *string { return &p.Name })
	addNamed("templates by file name, as {bird.conf: bird.conf.in}", func(t *Template) *string { return &t.Name })
	addNamed("variables by name, as {HELLO: 1}", func(v *Variable) *string { return &v.Name })
	addNamed("named flows, as {call: {from: a-0, to: b-0}}", func(f *Flow) *string { return &f.Name })
	addNamed("metrics by name, as {pdr: {better: higher}}", func(m *OwnMetric) *string { return &m.Name })
	addForm(decodeLabel, func(l Label) *value { return textOf(l.Text) }, func([]schemes.Definition) *schema { return scalarSchema() })
	addNamed("words and their replacements, as {old: new}", func(l *Label) *string { return &l.Of })
	addNamed("curves by label, as {theory: {formula: log2(x)/2}}", func(r *Reference) *string { return &r.Label })
	addForm(decodeScheme, encodeScheme, schemeSchema)
	addForm(decodeExpectations, encodeExpectations, expectSchema)
	addForm(decodeAxes, encodeAxes, sweepSchema)
}

func quantity[T any](read func(string) (T, error)) func(*value) (T, error) {
	return func(v *value) (T, error) {
		t, err := read(v.text)
		if v.shape != scalar {
			return t, v.mismatch("a single value")
		} else if err != nil {
			return t, v.errorf("%w", err)
		}
		return t, nil
	}
}

// leastBareRate is the least rate that needs no unit: a bare 2 or 54 is more often meant as Mbit.
const leastBareRate = 10_000

func encodeBitRate(r BitRate) *value {
	short := strconv.FormatFloat(float64(r)/1e6, 'f', -1, 64) + "Mbit"
	if back, _ := units.BitRate(short); back == float64(r) {
		return plain(short)
	}
	return plain(numberOf(float64(r)).text + "bit")
}

func decodePair(v *value, want string) (a, b float64, err error) {
	if v.shape != list || len(v.items) != 2 {
		return 0, 0, v.errorf("expected %s", want)
	}
	pair, err := decodeAs[[]float64](v)
	return pair[0], pair[1], err
}

func decodeRange(v *value) (Range, error) {
	if v.shape == scalar {
		f, err := decodeAs[float64](v)
		return Range{f, f}, err
	}
	least, most, err := decodePair(v, "one number, or [least, most]")
	if err == nil && least > most {
		err = v.errorf("the least, %v, is more than the most, %v", least, most)
	}
	return Range{least, most}, err
}

func decodePoint(v *value) (Point, error) {
	x, y, err := decodePair(v, "a point, as [x, y]")
	return Point{x, y}, err
}

func decodeNames(v *value) (Names, error) {
	if v.shape == scalar {
		return Names{v.text}, nil
	}
	if v.shape == list && len(v.items) == 0 {
		return nil, v.errorf("the list is empty")
	}
	return decodeAs[[]string](v)
}

var placements = []string{"uniform", "connected", "grid"}

func decodePlacement(v *value) (Placement, error) {
	switch {
	case v.shape == list && len(v.items) > 0:
		points, err := decodeAs[[]Point](v)
		return Placement{Points: points}, err
	case v.shape != scalar:
		return Placement{}, v.errorf("expected uniform, connected, grid, or a list of points, as [[x, y], ...]")
	case !slices.Contains(placements, v.text):
		return Placement{}, v.errorf("unknown placement %q; %s", v.text, suggest.Hint(v.text, placements))
	}
	return Placement{Kind: v.text}, nil
}

func encodePlacement(p Placement) *value {
	if p.Points != nil {
		return encodeAs(p.Points)
	}
	return plain(p.Kind)
}

func decodeCut(v *value) (Cut, error) {
	var cut Cut
	var err error
	switch {
	case v.shape == scalar && v.text == "all":
		cut.All = true
	case v.shape == mapping:
		if err = decodeStruct(v, reflect.ValueOf(&cut).Elem()); err == nil && cut.Between == nil && (cut.Network == "" || cut.And != nil) {
			err = v.errorf(`the key "between" is missing: one side`)
		}
	case v.shape == list && len(v.items) == 2:
		if cut.Between, err = decodeNames(v.items[0]); err == nil {
			cut.And, err = decodeNames(v.items[1])
		}
	default:
		err = v.errorf("expected two sides, as [a, b] or [[a, b], [c, d]]; {between: [a, b]} for their links to all others; or all")
	}
	return cut, err
}

func encodeCut(c Cut) *value {
	if c.All {
		return plain("all")
	}
	return encodeStruct(reflect.ValueOf(c))
}

func decodeGroups(v *value) ([]Group, error) {
	if v.shape != mapping || !slices.ContainsFunc(v.items, func(item *value) bool { return !item.removed() }) {
		return nil, v.errorf("expected named groups, as {mesh: {count: 10}}")
	}
	return decodeNamed(v, "", groupName)
}

func groupName(g *Group) *string { return &g.Name }

func encodeGroups(groups []Group) *value {
	groups = slices.Clone(groups)
	for i, g := range groups {
		if g.written != nil {
			groups[i].Program = *g.written
		}
	}
	return encodeNamed(groups, groupName)
}

func decodeScheme(v *value) (Scheme, error) {
	scheme := Scheme{Name: builtin.Default, Options: schemes.Options{}}
	if v = spelledOut(v); v.shape != mapping {
		return scheme, v.mismatch("a scheme, as {name: " + builtin.Default + "}")
	}
	for _, item := range v.items {
		switch {
		case item.shape == null:
		case item.shape != scalar:
			return scheme, item.mismatch("a single value")
		case item.key == "name":
			scheme.Name = item.text
		default:
			scheme.Options[item.key] = item.text
		}
	}
	return scheme, nil
}

func encodeScheme(s Scheme) *value {
	v := &value{shape: mapping}
	v.put("name", textOf(s.Name))
	for _, name := range slices.Sorted(maps.Keys(s.Options)) {
		v.put(name, plain(s.Options[name]))
	}
	return v
}
