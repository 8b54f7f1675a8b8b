package daemon

import (
	"context"
	"fmt"
	"time"

	"airbed/node/control"
	"airbed/node/internal/peer"
)

// rebindPause is the time between tries to bind to an interface that is there.
const rebindPause = time.Second

// followDevice keeps the node's radio on the interface until ctx ends. Nothing else changes d.radio,
// d.peer or d.setup, so this reads them without the lock.
func (d *daemon) followDevice(ctx context.Context, v *device) {
	var retry <-chan time.Time
	var refusal string
	for bound := v.index; ; {
		select {
		case <-ctx.Done():
			return
		case <-v.changed:
		case <-retry:
		}
		cfg, err := d.setup.Config, v.look()
		if err == nil && d.setup.FollowAddress {
			cfg.Address, err = AddressOf(v.name, cfg.Address)
		}
		switch {
		case d.radio == nil:
		case err != nil:
			d.unbind(err.Error())
		case v.index != bound || cfg.Address != d.setup.Config.Address:
			d.unbind(fmt.Sprintf("interface %s is gone, or its address", v.name))
		}
		if retry = nil; err != nil || d.radio != nil {
			continue
		}
		if err = d.bind(cfg); err == nil {
			bound, refusal = v.index, ""
			continue
		}
		if retry = time.After(rebindPause); err.Error() != refusal {
			refusal = err.Error()
			d.enter(func(now time.Duration) { d.Log(now, "cannot bind again yet: "+refusal) })
		}
	}
}

func (d *daemon) unbind(reason string) {
	old := d.radio
	d.enter(func(now time.Duration) {
		d.radio = nil
		d.Log(now, reason+"; not ready until it is back")
		if d.ready {
			d.server.report(control.Message{Event: control.Unready})
		}
	})
	old.close()
}

func (d *daemon) bind(cfg control.Config) error {
	r, err := openRadio(d.setup.Interface, cfg)
	if err != nil {
		return err
	}
	if cfg.Address != d.setup.Config.Address {
		if err := d.changeAddress(cfg); err != nil {
			r.close()
			return err
		}
	}
	d.enter(func(now time.Duration) {
		d.radio = r
		d.Log(now, fmt.Sprintf("interface %s is back, as %v", d.setup.Interface, cfg.Address))
		if d.ready {
			d.server.report(control.Message{Event: control.Ready})
		}
	})
	d.listen(r)
	return nil
}

// changeAddress replaces the node, since its address is its identity. The keys pass to the new one.
func (d *daemon) changeAddress(cfg control.Config) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	cfg.Boot = max(cfg.Boot+1, uint64(time.Now().UnixMilli()))
	if _, _, err := peer.Check(cfg, d.setup.Definitions); err != nil {
		return err
	}
	d.ready = false
	successor, err := peer.New(cfg, d.setup.Definitions, d)
	if err != nil {
		return err
	}
	age, news := time.Since(d.start), fmt.Sprintf("the node's address has changed from %v to %v", d.setup.Config.Address, cfg.Address)
	d.Log(age, news+"; it joins as a new node")
	d.server.abandon(news)
	successor.Inherit(d.peer, age)
	d.peer, d.setup.Config, d.start, d.armed = successor, cfg, time.Now(), false
	return nil
}
