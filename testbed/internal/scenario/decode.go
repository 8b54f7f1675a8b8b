package scenario

import (
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"

	"airbed/internal/suggest"
	"airbed/internal/units"
)

// shorthands names the key that a single value stands for: "mobility: walk" is "mobility: {model: walk}".
var shorthands = map[string]string{"scheme": "name", "mobility": "model", "propagation": "model"}

// A field is a struct field that the file has a key for.
type field struct {
	reflect.StructField
	key            string
	omit, required bool
}

// knownFields keeps what fieldsOf has found, which takes far longer than reading or printing a value.
var knownFields = struct {
	sync.Mutex
	of map[reflect.Type][]field
}{of: map[reflect.Type][]field{}}

func fieldsOf(t reflect.Type) []field {
	knownFields.Lock()
	defer knownFields.Unlock()
	fields, known := knownFields.of[t]
	if known {
		return fields
	}
	for _, f := range reflect.VisibleFields(t) {
		if tag, ok := f.Tag.Lookup("key"); ok {
			key, flag, _ := strings.Cut(tag, ",")
			fields = append(fields, field{f, key, flag == "omit", flag == "required"})
		}
	}
	knownFields.of[t] = slices.Clip(fields)
	return knownFields.of[t]
}

func (f field) choices() []string {
	if tag, ok := f.Tag.Lookup("choices"); ok {
		return strings.Split(tag, ",")
	}
	return nil
}

func (f field) bound(name string) (float64, bool) {
	tag, bounded := f.Tag.Lookup(name)
	if !bounded {
		return 0, false
	}
	limit, err := strconv.ParseFloat(tag, 64)
	return limit, err == nil
}

// decode fills target from v.
func decode(v *value, target reflect.Value) error {
	if f, ok := forms[target.Type()]; ok {
		return f.decode(v, target)
	}
	switch target.Kind() {
	case reflect.Pointer:
		target.Set(reflect.New(target.Type().Elem()))
		return decode(v, target.Elem())
	case reflect.Struct:
		return decodeStruct(v, target)
	case reflect.Slice:
		if v.shape != list {
			return v.mismatch("a list, as [a, b]")
		}
		target.Set(reflect.MakeSlice(target.Type(), len(v.items), len(v.items)))
		for i, item := range v.items {
			if err := decode(item, target.Index(i)); err != nil {
				return err
			}
		}
		return nil
	}
	return decodeScalar(v, target)
}

func decodeAs[T any](v *value) (T, error) {
	var t T
	err := decode(v, reflect.ValueOf(&t).Elem())
	return t, err
}

func decodeScalar(v *value, target reflect.Value) error {
	if v.shape != scalar {
		return v.mismatch("a single value")
	}
	switch target.Kind() {
	case reflect.String:
		target.SetString(v.text)
	case reflect.Bool:
		if !strings.EqualFold(v.text, "true") && !strings.EqualFold(v.text, "false") {
			return v.mismatch("true or false")
		}
		target.SetBool(strings.EqualFold(v.text, "true"))
	case reflect.Int:
		n, err := strconv.Atoi(v.text)
		if err != nil {
			return v.mismatch("a whole number")
		}
		target.SetInt(int64(n))
	case reflect.Uint64:
		n, err := strconv.ParseUint(v.text, 10, 64)
		if err != nil {
			return v.mismatch("a whole number from 0")
		}
		target.SetUint(n)
	default:
		f, err := units.Number(v.text)
		if err != nil {
			return v.mismatch("a number without a unit")
		}
		target.SetFloat(f)
	}
	return nil
}

// spelledOut returns the mapping that a shorthand stands for, or v itself.
func spelledOut(v *value) *value {
	short, ok := shorthands[v.key]
	if !ok || v.shape != scalar {
		return v
	}
	item, long := *v, *v
	item.key, long.shape, long.items = short, mapping, []*value{&item}
	return &long
}

func decodeStruct(v *value, target reflect.Value) error {
	if v = spelledOut(v); v.shape != mapping {
		return v.mismatch("a mapping, as {key: value}")
	}
	fields := fieldsOf(target.Type())
	keys := make([]string, len(fields))
	for i, f := range fields {
		keys[i] = f.key
	}
	for _, item := range v.items {
		if !slices.Contains(keys, item.key) {
			return item.errorf("unknown key %q; %s", item.key, suggest.Hint(item.key, keys))
		}
	}
	for _, f := range fields {
		item := v.get(f.key)
		if item == nil || item.shape == null {
			if f.required {
				return v.errorf("the key %q is missing: %s", f.key, f.Tag.Get("help"))
			}
			var err error
			if item, err = parseSetting(v.place, f.Tag.Get("default")); err != nil {
				continue // It has no default.
			}
		}
		into := target.FieldByIndex(f.Index)
		if err := decode(item, into); err != nil {
			return err
		}
		if err := f.check(item, reflect.Indirect(into)); err != nil {
			return err
		}
	}
	return nil
}

// check holds a decoded value to its field's choices and bounds.
func (f field) check(v *value, decoded reflect.Value) error {
	if choices := f.choices(); choices != nil && !slices.Contains(choices, v.text) {
		return v.errorf("unknown value %q; %s", v.text, suggest.Hint(v.text, choices))
	}
	var n float64
	unit := ""
	switch d, isDuration := reflect.TypeAssert[Duration](decoded); {
	case isDuration:
		n, unit = d.Seconds(), "s"
	case decoded.CanInt():
		n = float64(decoded.Int())
	case decoded.CanFloat():
		n = decoded.Float()
	}
	if limit, ok := f.bound("min"); ok && n < limit {
		return v.errorf("%s is too small; it must be at least %s%s", v.text, numberOf(limit).text, unit)
	}
	if limit, ok := f.bound("above"); ok && n <= limit {
		return v.errorf("%s is too small; it must be more than %s%s", v.text, numberOf(limit).text, unit)
	}
	if limit, ok := f.bound("max"); ok && n > limit {
		return v.errorf("%s is too large; the limit is %s%s", v.text, numberOf(limit).text, unit)
	}
	return nil
}
