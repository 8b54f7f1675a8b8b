package placeholder

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
)

var values = Values{Name: "a-1", Dir: "/{ip}", Addr: netip.MustParseAddr("10.77.0.2"), AddrOf: func(name string) (netip.Addr, bool) {
	return netip.MustParseAddr("10.77.1.2"), name == "b-2.5"
}}

func TestExpand(t *testing.T) {
	command := []string{"{name}@{ip}", "{dir}/pid", "{b-2.5.ip}", "{c.ip}", "{print $1}"}
	if got, want := values.Expand(command), []string{"a-1@10.77.0.2", "/{ip}/pid", "10.77.1.2", "{c.ip}", "{print $1}"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := Nodes(command); !slices.Equal(got, []string{"b-2.5", "c"}) {
		t.Errorf("the nodes are %q", got)
	}
	if values.Expand(nil) != nil || values.Expand([]string{}) == nil {
		t.Error("no command and an empty one must stay apart")
	}
}

func FuzzExpand(f *testing.F) {
	f.Add("{name} {{b-2.5.ip}} {x")
	f.Fuzz(func(t *testing.T, argument string) {
		if got := values.Expand([]string{argument}); !strings.Contains(argument, "{") && got[0] != argument {
			t.Errorf("%q became %q", argument, got[0])
		}
	})
}
