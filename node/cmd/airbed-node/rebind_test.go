package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"airbed/internal/testneed"
)

// Two nodes are at the ends of a veth pair, each in a network namespace of its own.
const rebindScript = `
await() { for _ in $(seq 1200); do "$@" && return; sleep 0.05; done; echo "never: $*"; exit 1; }
says() { airbed-node status --control "$1" 2>&1 | grep -q "$2"; }
finds() { test "$(airbed-node get "$2" --control "$1" 2>&1)" = value; }
apart() { test "$(readlink /proc/$far/ns/net)" != "$(readlink /proc/$$/ns/net)"; }
there() { nsenter --net=/proc/$far/ns/net "$@"; }
plug() {
	ip link add near type veth peer name far netns $far
	ip address add "$1/24" dev near
	there ip address add 10.77.0.2/24 dev far
	ip link set near up
	there ip link set far up
}
both() { await says a "$1"; await says b "$1"; }
put() { airbed-node put "$2" value --timeout 30s --control "$1"; }
options="--scheme optimal --option hello=100ms --option replicas=2"

unshare --net sleep 600 &
far=$!
await apart
plug 10.77.0.1
airbed-node --interface near --control a $options 2>a.log &
echo '{"address": "10.77.0.2"}' >b.json
there airbed-node --interface far --control b --config b.json $options 2>b.log &
both '"ready":true,"neighbors":1'

ip link delete near
both '"ready":false,"neighbors":0'
plug 10.77.0.1
both '"ready":true,"neighbors":1'
put a first
await finds b first

ip link delete near
both '"ready":false,"neighbors":0'
put a second
plug 10.77.0.3
both '"ready":true,"neighbors":1'
await says b '"keys":2'
await finds b second
`

func TestItBindsAgainWhenItsInterfaceIsMadeAnew(t *testing.T) {
	t.Parallel()
	path := bin + ":" + os.Getenv("PATH")
	for _, tool := range []string{"ip", "unshare", "nsenter"} {
		path += ":" + filepath.Dir(testneed.Program(t, tool))
	}
	// The script is the first process of a PID namespace, so all that it starts ends with it.
	inNamespaces := func(script string) *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), "unshare", "--map-root-user", "--net", "--pid", "--kill-child", "--mount-proc", "sh", "-ec", script)
		cmd.Env, cmd.Dir = append(os.Environ(), "PATH="+path), t.TempDir()
		return cmd
	}
	if out, err := inNamespaces("ip link add near type veth peer name far").CombinedOutput(); err != nil {
		testneed.Unmet(t, "no veth pair in a user namespace: %v: %s", err, out)
	}
	cmd := inNamespaces(rebindScript)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Errorf("%v: %s", err, out)
	}
	for name, changes := range map[string]int{"a.log": 1, "b.log": 0} {
		log, _ := os.ReadFile(filepath.Join(cmd.Dir, name))
		for text, want := range map[string]int{"not ready until it is back": 2, "is back, as": 2, "from 10.77.0.1 to 10.77.0.3": changes} {
			if got := strings.Count(string(log), text); got != want {
				t.Errorf("%s has %q %d times, want %d:\n%s", name, text, got, want, log)
			}
		}
	}
}
