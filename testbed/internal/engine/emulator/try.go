package emulator

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"os"
	"time"

	"airbed/internal/radio"
	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/engine/sandbox"
	"airbed/testbed/internal/network"
)

// Try reports whether a medium works on this host, by sending a datagram between two nodes. It is
// called inside the sandbox.
func Try(ctx context.Context, name string) error {
	if _, _, err := Choose(name, nil); err != nil {
		return err
	}
	private, _ := sandbox.Private()
	dir, err := os.MkdirTemp(private, "")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	first := network.MainSubnet.Addr().Next()
	spec := engine.Spec{Dir: dir, Layout: network.NewLayout(radio.Params{Delay: time.Millisecond}), Nodes: []engine.Node{
		{Name: "a", Addr: first, Dir: dir}, {Name: "b", Addr: first.Next(), Dir: dir},
	}}
	link := network.Link{From: spec.Join(0, network.Main, first), To: spec.Join(1, network.Main, first.Next()), Up: true}
	e, err := open(ctx, name, spec)
	if err != nil {
		return err
	}
	defer e.Close()
	if err := e.SetLinks([]network.Link{link}); err != nil {
		return err
	}

	const port = 9
	var conns [2]*net.UDPConn
	for i, n := range e.nodes {
		err := n.Do(func() (err error) {
			conns[i], err = net.ListenUDP("udp4", &net.UDPAddr{Port: port})
			return err
		})
		if err != nil {
			return err
		}
		defer conns[i].Close()
	}
	if _, err := conns[0].WriteToUDPAddrPort([]byte("hello"), netip.AddrPortFrom(first.Next(), port)); err != nil {
		return err
	}
	_ = conns[1].SetReadDeadline(time.Now().Add(5 * time.Second)) // fails only on a closed socket
	if _, err := conns[1].Read(make([]byte, 16)); err != nil {
		return fmt.Errorf("no frame crossed between two nodes: %w", err)
	}
	return nil
}
