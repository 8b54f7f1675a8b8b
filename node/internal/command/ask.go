package command

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"time"
	"unicode/utf8"

	"airbed/internal/units"
	"airbed/node/control"
)

// ask sends one request to a running node, and prints what comes of it.
func (p Program) ask(ctx context.Context, f flags, r control.Request) error {
	timeout, err := units.Duration(f.timeout)
	switch {
	case err != nil:
		return misuse("--timeout: %w", err)
	case timeout <= 0:
		return misuse("--timeout: %s is not more than 0", f.timeout)
	case !utf8.ValidString(r.Key) || !utf8.ValidString(r.Value):
		return misuse("keys and values are UTF-8 text; encode other bytes, as base64 for instance")
	}
	r.TimeoutMS = float64(timeout) / float64(time.Millisecond)
	ctx, cancel := context.WithTimeout(ctx, timeout+2*time.Second)
	defer cancel()
	reply, err := exchange(ctx, f.socket, r)
	switch {
	case err != nil:
		return err
	case reply.Error != "":
		return errors.New(reply.Error)
	case r.Op == control.Inspect:
		return json.NewEncoder(p.Stdout).Encode(reply.Status)
	case reply.Outcome == control.Found && r.Op == control.Get:
		_, err = fmt.Fprintln(p.Stdout, reply.Value)
		return err
	case reply.Outcome == control.Found:
		return nil
	case reply.Outcome == control.Superseded:
		return fmt.Errorf("%q: superseded: the higher version %d wins; a version is its writer's clock in microseconds, so check the clocks", r.Key, reply.Version)
	case reply.Outcome == control.Timeout && r.Op != control.Get:
		return fmt.Errorf("%q: not every replica was reached within %v; the node keeps trying", r.Key, timeout)
	}
	return fmt.Errorf("%q: %s", r.Key, reply.Outcome)
}

func exchange(ctx context.Context, socket string, r control.Request) (control.Message, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	if err != nil {
		return control.Message{}, fmt.Errorf("no node is running there (see --control): %w", err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	for lines := json.NewDecoder(conn); err == nil; {
		var m control.Message
		switch err = lines.Decode(&m); {
		case err != nil:
		case m.Event == control.Hello && m.Protocol != control.Version:
			return m, fmt.Errorf("the node at %s speaks protocol %d, not %d", socket, m.Protocol, control.Version)
		case m.Event == control.Hello:
			err = json.NewEncoder(conn).Encode(r)
		case m.Event == "":
			return m, nil
		}
	}
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	return control.Message{}, fmt.Errorf("the node at %s gave no reply: %w", socket, err)
}
