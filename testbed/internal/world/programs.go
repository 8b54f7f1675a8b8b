package world

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"airbed/internal/textfile"
	"airbed/testbed/internal/placeholder"
	"airbed/testbed/internal/scenario"
)

const maxTemplate = 4 << 20

// A Template is a file for each node of a group.
type Template struct {
	Name, Text string
	Executable bool
}

// Templates lists those of a node.
func (w *World) Templates(node int) []Template { return w.templates[w.Nodes[node].Group] }

// readPrograms reads the templates, and checks the placeholders of all that the nodes and the host run.
func (b *builder) readPrograms() error {
	b.templates = make([][]Template, len(b.groups))
	for i, g := range b.groups {
		texts := g.Commands()
		for _, v := range g.Env {
			texts = append(texts, scenario.Placed{Path: b.s.PathOf(g.Group, "env."+v.Name), Command: []string{v.Value}})
		}
		for _, t := range texts {
			if err := b.reviewPlaceholders(t.Path, "", strings.Join(t.Command, " "), b.Placeholders(g.first, "")); err != nil {
				return err
			}
		}
		for _, given := range g.Files {
			t, err := b.readTemplate(g, given)
			if err != nil {
				return err
			}
			b.templates[i] = append(b.templates[i], t)
		}
	}
	for _, name := range b.s.Inputs {
		if _, err := os.Stat(name); err != nil {
			return b.s.Errorf("inputs", "%s: %w", name, errors.Unwrap(err))
		}
	}
	if m := b.s.Measure; m != nil {
		return b.reviewPlaceholders("measure.command", "", strings.Join(m.Command, " "), b.HostPlaceholders(""))
	}
	return nil
}

func (b *builder) reviewPlaceholders(path, where, text string, values placeholder.Values) error {
	warnings, err := b.checkPlaceholders(path, where, text, values)
	for _, warning := range warnings {
		if !slices.Contains(b.Warnings, warning) {
			b.Warnings = append(b.Warnings, warning)
		}
	}
	return err
}

func (b *builder) readTemplate(g *group, given scenario.Template) (t Template, err error) {
	path := b.s.PathOf(g.Group, "files."+given.Name)
	t = Template{Name: given.Name, Text: given.Text, Executable: strings.HasPrefix(given.Text, "#!")}
	if given.Path != "" {
		if t.Text, t.Executable, err = readVerbatim(given.Path); err != nil {
			return t, b.s.Errorf(path, "%w", err)
		}
	}
	switch {
	case strings.HasPrefix(t.Text, "\xff\xfe") || strings.HasPrefix(t.Text, "\xfe\xff"):
		return t, b.s.Errorf(path, "%s is UTF-16, in which no placeholder can be found; save it as UTF-8", given.Path)
	case strings.HasPrefix(t.Text, "\ufeff") || strings.Contains(t.Text, "\r\n") && !strings.ContainsRune(t.Text, 0):
		b.warn(path, "it has a byte order mark or Windows line ends, which are copied as they are; most daemons and shells take neither")
	}
	number := 0
	for line := range strings.Lines(t.Text) {
		number++
		values, prefix := b.Placeholders(g.first, ""), ""
		if group := b.groupIn(line); group >= 0 {
			prefix = b.groups[group].Name + "."
		}
		err := b.reviewPlaceholders(path, fmt.Sprintf("line %d: ", number), line, func(name string) (string, bool) {
			if key, ok := strings.CutPrefix(name, prefix); ok && prefix != "" {
				name = self + "." + key
			}
			return values(name)
		})
		if err != nil {
			return t, err
		}
	}
	return t, nil
}

// readVerbatim keeps every byte, since a template may be a key or another binary file.
func readVerbatim(path string) (text string, executable bool, err error) {
	file, err := textfile.Open(path, maxTemplate)
	if err != nil {
		return "", false, err
	}
	defer file.Close()
	var info fs.FileInfo
	content, err := io.ReadAll(io.LimitReader(file, maxTemplate+1))
	if err == nil {
		info, err = file.Stat()
	}
	if err != nil {
		return "", false, err
	}
	if len(content) > maxTemplate {
		return "", false, fmt.Errorf("%s is larger than the limit of %d MiB", path, maxTemplate>>20)
	}
	return string(content), info.Mode()&0o100 != 0, nil
}

// prefixed puts a place within a value before the cause of a scenario's error.
func prefixed(where string, err error) error {
	if fault, ok := errors.AsType[*scenario.Error](err); ok && where != "" {
		fault.Err = fmt.Errorf("%s%w", where, fault.Err)
	}
	return err
}
