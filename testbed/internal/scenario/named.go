package scenario

import (
	"encoding/json"
	"reflect"

	"airbed/schemes"
)

// addNamed lets a list of T be written as a mapping, in order, whose keys are the items' names.
func addNamed[T any](want string, name func(*T) *string) {
	addForm(func(v *value) ([]T, error) { return decodeNamed(v, want, name) },
		func(all []T) *value { return encodeNamed(all, name) },
		func([]schemes.Definition) *schema { return namedSchema[T]() })
}

func decodeNamed[T any](v *value, want string, name func(*T) *string) (all []T, err error) {
	if v.shape != mapping {
		return nil, v.mismatch(want)
	}
	for _, item := range v.items {
		if item.removed() {
			continue
		}
		// An item's name is the user's, and stands for no shorthand.
		unnamed := *item
		unnamed.key = ""
		t, err := decodeAs[T](&unnamed)
		if err != nil {
			return nil, err
		}
		*name(&t) = item.key
		all = append(all, t)
	}
	return all, nil
}

func encodeNamed[T any](all []T, name func(*T) *string) *value {
	v := &value{shape: mapping}
	for _, t := range all {
		v.put(*name(&t), encodeAs(t))
	}
	return v
}

func namedSchema[T any]() *schema {
	all := typeSchema("object")
	all.Others, _ = json.Marshal(schemaOf(reflect.TypeFor[T](), nil)) // Its types always encode.
	return all
}
