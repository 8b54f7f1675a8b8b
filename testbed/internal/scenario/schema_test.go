package scenario

import (
	"bytes"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"airbed/scenarios"
	"airbed/schemes"
	"airbed/schemes/builtin"
	"airbed/testbed/internal/metric"
)

var someMetrics = metric.List{{Name: "success_rate"}, {Name: "stretch"}, {Name: "node_crashes"}}

// validator returns a function that holds YAML to the schema, as an editor does.
func validator(t *testing.T, metrics metric.List) func(text string) error {
	document := func(text []byte, err error) any {
		if err != nil {
			t.Fatal(err)
		}
		v, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("scenario.json", document(JSONSchema(builtin.Definitions(), metrics))); err != nil {
		t.Fatal(err)
	}
	compiled := compiler.MustCompile("scenario.json")
	return func(text string) error { return compiled.Validate(document(yaml.YAMLToJSON([]byte(text)))) }
}

// checkEachKey is the part of checking that looks at one key at a time, as a schema does.
func checkEachKey(text string) error {
	root, err := parseFile("s.yaml", text)
	if err != nil {
		return err
	}
	s, err := decodeAs[Scenario](root)
	if err != nil || s.Scheme == nil {
		return err
	}
	d, err := schemes.Find(builtin.Definitions(), s.Scheme.Name)
	if err == nil {
		_, err = d.Resolve(s.Scheme.Options, schemes.Network{})
	}
	return err
}

func TestTheSchemaAndCheckAgree(t *testing.T) {
	validate := validator(t, someMetrics)
	root, err := parseFile("s.yaml", everyKey)
	if err != nil {
		t.Fatal(err)
	}
	root.locate("", map[string]string{})
	var refused, taken int
	var vary func(v *value)
	vary = func(v *value) {
		for i, item := range v.items {
			// These depend on another value, which a schema cannot say: on the paths, or on the other end.
			if strings.HasPrefix(item.path, "sweep.area") || v.key == "speed" {
				continue
			}
			for _, text := range strings.Fields(`null 0 1 -1 0.25 2000000 "1" true word 1s 50% 2Mbit 2MB 1kB [] [1] [1,2] [[1,2]] [1,2,3] {} {"word":1}`) {
				other, _ := parseSetting("", text) // each is valid
				other.key, v.items[i] = item.key, other
				// One top-level key at a time keeps the documents small.
				top, _, _ := strings.Cut(item.path, ".")
				small := &value{shape: mapping}
				small.put("nodes", &value{shape: mapping, items: []*value{{shape: mapping, key: "a"}}})
				small.put(top, root.get(top))
				document := small.flow()
				byCheck, bySchema := checkEachKey(document), validate(document)
				if byCheck == nil && top == "expect" && text == `{"word":1}` {
					byCheck = mustParse(t, document).CheckMetrics(someMetrics)
				}
				switch {
				// A schema has no bounds for a number that is written as text.
				case item.key == "size" && top == "traffic" && (text == `"1"` || text == "2MB") && byCheck != nil:
				case (byCheck == nil) != (bySchema == nil):
					t.Errorf("%s: %s\ncheck says: %v\nthe schema says: %v", item.path, text, byCheck, bySchema)
				case byCheck == nil:
					taken++
				default:
					refused++
				}
			}
			v.items[i] = item
			vary(item)
		}
	}
	vary(root)
	if min(taken, refused) < 500 {
		t.Errorf("only %d values were taken and %d refused", taken, refused)
	}
}

func TestTheSchemaTakesTheShippedScenarios(t *testing.T) {
	var metrics metric.List
	for _, name := range Shipped() {
		s, err := Load(name)
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range s.Expect {
			metrics = metrics.With(metric.Metric{Name: e.Metric})
		}
	}
	validate := validator(t, metrics)
	for _, name := range Shipped() {
		text, _ := scenarios.Files.ReadFile(name + ".yaml") // it was loaded
		s, _ := Load(name)
		for _, form := range [][]byte{text, s.YAML()} {
			if err := validate(string(form)); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}
