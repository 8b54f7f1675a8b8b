package placeholder

import (
	"slices"
	"strings"
	"testing"
)

var values = Values(func(name string) (string, bool) {
	value, known := map[string]string{"name": "a-1", "dir": "/{ip}", "ip": "10.77.0.2", "b-2.5.ip": "10.77.1.2"}[name]
	return value, known
})

func TestExpand(t *testing.T) {
	command := []string{"{name}@{ip}", "{dir}/pid", "{b-2.5.ip}", "{c.ip}", "{print $1}", "${ip} $ {ip} ${x:-{ip}}"}
	want := []string{"a-1@10.77.0.2", "/{ip}/pid", "10.77.1.2", "{c.ip}", "{print $1}", "${ip} $ 10.77.0.2 ${x:-10.77.0.2}"}
	if got := values.Expand(command); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := In("{b-2.5.ip} ${dir} {a b} {{c.ip}}"); !slices.Equal(got, []string{"b-2.5.ip", "c.ip"}) {
		t.Errorf("the placeholders are %q", got)
	}
	if values.Expand(nil) != nil || values.Expand([]string{}) == nil {
		t.Error("no command and an empty one must stay apart")
	}
}

func FuzzExpand(f *testing.F) {
	f.Add("{name} {{b-2.5.ip}} ${ip} {x")
	f.Fuzz(func(t *testing.T, text string) {
		known := slices.ContainsFunc(In(text), func(name string) bool { return slices.Contains(strings.Fields("name dir ip b-2.5.ip"), name) })
		if got := values.Fill(text); known == (got == text) {
			t.Errorf("%q became %q", text, got)
		}
	})
}
