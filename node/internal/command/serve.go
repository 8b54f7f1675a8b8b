package command

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"time"

	"airbed/internal/units"
	"airbed/node/control"
	"airbed/node/internal/daemon"
	"airbed/node/internal/peer"
)

func (p Program) serve(ctx context.Context, f flags) error {
	if f.device == "" {
		return misuse("give --interface to run a node, or a command; see --help")
	}
	cfg, err := p.configure(f)
	follow := !cfg.Address.IsValid()
	if err == nil && follow {
		cfg.Address, err = daemon.AddressOf(f.device, netip.Addr{})
	}
	if err == nil {
		_, _, err = peer.Check(cfg, p.Definitions)
	}
	if err != nil {
		return usageError{err}
	}
	return daemon.Run(ctx, daemon.Setup{
		Interface: f.device, Socket: f.socket, Config: cfg, FollowAddress: follow, Definitions: p.Definitions, Log: p.Stderr,
	})
}

// configure lays the flags over the file.
func (p Program) configure(f flags) (cfg control.Config, err error) {
	cfg.Boot = uint64(time.Now().UnixMilli())
	if f.config != "" {
		if err := readConfig(f.config, &cfg); err != nil {
			return cfg, err
		}
	}
	cfg.Scheme, cfg.Leaf = cmp.Or(f.scheme, cfg.Scheme, p.Definitions[0].Name), cfg.Leaf || f.leaf
	cfg.Data = cmp.Or(f.data, cfg.Data)
	if cfg.Options == nil {
		cfg.Options = map[string]string{}
	}
	maps.Copy(cfg.Options, f.options)
	if f.seed != "" {
		if cfg.Seed, err = strconv.ParseUint(f.seed, 10, 64); err != nil {
			return cfg, fmt.Errorf("--seed: %q is not a whole number from 0 up", f.seed)
		}
	}
	if f.position != "" {
		left, right, _ := strings.Cut(f.position, ",")
		x, errX := units.Number(left)
		y, errY := units.Number(right)
		if errX != nil || errY != nil {
			return cfg, fmt.Errorf("--position: %q is not X,Y in metres", f.position)
		}
		cfg.Position = &control.Position{X: x, Y: y}
	}
	return cfg, nil
}

func readConfig(path string, cfg *control.Config) error {
	const limit = 1 << 20
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err != nil {
		return err
	}
	if len(text) > limit {
		return fmt.Errorf("%s: a configuration is at most %d bytes", path, limit)
	}
	err = json.Unmarshal(text, cfg)
	line := func(offset int64) int { return 1 + strings.Count(string(text[:offset]), "\n") }
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("%s:%d: %w", path, line(e.Offset), err)
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s:%d: %s cannot be the %s", path, line(e.Offset), cmp.Or(e.Field, "a configuration"), e.Value)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}
