package emulator

import (
	"bufio"
	"encoding/json"
	"flag"
	"fmt"
	"net"
	"os"
	"strings"
	"time"

	"airbed/node/control"
)

// fakeNodeVariable makes the test binary a node that behaves as the value says.
const fakeNodeVariable = "AIRBED_FAKE_NODE"

func fakeNode(behavior string) int {
	flags := flag.NewFlagSet("node", flag.ExitOnError)
	iface, socket, config := flags.String("interface", "", ""), flags.String("control", "", ""), flags.String("config", "", "")
	_ = flags.Parse(os.Args[1:]) // exits on an error
	text, _ := os.ReadFile(*config)
	fmt.Println(*iface, "GOMAXPROCS="+os.Getenv("GOMAXPROCS"), string(text))

	listener, err := net.Listen("unix", *socket)
	if err != nil {
		panic(err)
	}
	conn, err := listener.Accept()
	if err != nil {
		panic(err)
	}
	const hello = `{"event":"hello","protocol":1}` + "\n"
	switch behavior {
	case "echo":
		fmt.Fprint(conn, hello)
		for lines := bufio.NewScanner(conn); lines.Scan(); {
			var r control.Request
			if json.Unmarshal(lines.Bytes(), &r) != nil || r.Key == "crash" {
				fmt.Fprint(conn, `{"event":"stored"}`+"\n"+`{"half a li`)
				fmt.Println("last words")
				return 7
			}
			switch {
			case r.Key == "get ready":
				fmt.Fprintln(conn, `{"event":"ready"}`)
			case r.Op == control.Move:
				fmt.Fprintf(conn, `{"value":"%.1f"}`+"\n", r.Position.X)
			default:
				fmt.Fprintf(conn, `{"id":%d}`+"\n", r.ID)
			}
		}
	case "future":
		fmt.Fprintln(conn, `{"event":"hello","protocol":99}`)
	case "rude":
		fmt.Fprintln(conn, `{"event":"ready"}`)
	case "garbage":
		fmt.Fprintln(conn, "Segmentation fault")
	case "endless":
		fmt.Fprint(conn, strings.Repeat("x", maxLine+1))
	case "hangup":
		conn.Close()
	}
	time.Sleep(time.Hour)
	conn.Close()
	return 0
}
