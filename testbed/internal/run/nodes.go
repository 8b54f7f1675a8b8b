package run

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"airbed/testbed/internal/engine"
)

// spec describes the run whose results are in dir to an engine.
func (p *Plan) spec(dir string) engine.Spec {
	w := p.World
	spec := engine.Spec{Layout: w.Layout, Dir: dir, NodeBinary: p.NodeBinary, Pcap: p.options.Pcap, ReadyTimeout: p.Scenario.ReadyTimeout.Duration}
	keep := map[string]bool{p.Scenario.File("."): true, p.NodeBinary: true}
	for i, n := range w.Nodes {
		g := w.Group(i)
		node := engine.Node{Name: n.Name, Addr: n.Addr, Controlled: g.Controlled(), Dir: p.nodeDir(dir, i), Private: g.Private}
		node.Placeholders = w.Placeholders(i, node.Dir)
		for _, c := range g.Commands() {
			node.Also = append(node.Also, node.Placeholders.Expand(c.Command))
			keep[node.Also[len(node.Also)-1][0]] = true
		}
		// Where the group's own command is empty, the first of the others stands for it.
		if !g.Controlled() && node.Also != nil {
			node.Command, node.Also = node.Also[0], node.Also[1:]
		}
		for _, v := range g.Env {
			node.Env = append(node.Env, v.Name+"="+node.Placeholders.Fill(v.Value))
		}
		spec.Nodes = append(spec.Nodes, node)
	}
	for _, c := range p.Scenario.Execs() {
		keep[c.Command[0]] = true
	}
	for path := range keep {
		if filepath.IsAbs(path) {
			spec.Keep = append(spec.Keep, path)
		}
	}
	slices.Sort(spec.Keep)
	return spec
}

func (p *Plan) nodeDir(results string, node int) string {
	return filepath.Join(results, "nodes", p.World.Nodes[node].Name)
}

// writeTemplates gives each node its files.
func (p *Plan) writeTemplates(results string) error {
	for node := range p.World.Nodes {
		dir := p.nodeDir(results, node)
		for _, t := range p.World.Templates(node) {
			path, mode := filepath.Join(dir, t.Name), os.FileMode(0o644)
			if t.Executable {
				mode = 0o755
			}
			if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(p.World.Fill(t.Text, node, dir)), mode)); err != nil {
				return fmt.Errorf("writing a template: %w", err)
			}
		}
	}
	return nil
}
