package scenario

import (
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"airbed/internal/suggest"
	"airbed/schemes"
)

// A Program is what a group's nodes run, and what it finds there.
type Program struct {
	// Command is nil for a group that runs the node binary, and empty for one that runs nothing.
	Command   []string   `key:"command,omit" help:"the program to run instead of airbed-node; [] runs nothing"`
	Also      [][]string `key:"also,omit" help:"further programs, started and ended with it"`
	Files     []Template `key:"files,omit" help:"templates by file name, copied into {dir} with their placeholders filled in"`
	Env       []Variable `key:"env,omit" help:"environment variables"`
	Private   Names      `key:"private,omit" help:"folders that are empty, and each node's own"`
	Package   string     `key:"package,omit" help:"the package to name if a program is missing"`
	Interface string     `key:"interface,omit" help:"the interface whose address traffic uses by default, such as an overlay's"`
}

// A NamedProgram is one that groups can choose, and so a sweep too.
type NamedProgram struct {
	Name string
	Program
}

// A Template becomes the file Name in each node's folder. It is the file at Path, or else Text.
type Template struct {
	Name, Path string
	Text       string `key:"text,required" help:"the template itself"`
}

// A Variable is one of the environment's.
type Variable struct{ Name, Value string }

// A Placed is a command, with its place in the scenario.
type Placed struct {
	Path    string
	Command []string
}

// Commands lists those of the group that are not empty.
func (g *Group) Commands() []Placed { return g.commands(g.ProgramPath()) }

func (p *Program) commands(path string) (all []Placed) {
	if len(p.Command) > 0 {
		all = append(all, Placed{path + ".command", p.Command})
	}
	for i, command := range p.Also {
		all = append(all, Placed{path + ".also." + strconv.Itoa(i), command})
	}
	return all
}

// ProgramPath is where the group's commands are written.
func (g *Group) ProgramPath() string {
	if g.Uses != "" {
		return "programs." + g.Uses
	}
	return "nodes." + g.Name
}

// PathOf places a key of the group's program, such as files.bird.conf.
func (s *Scenario) PathOf(g *Group, key string) string {
	if own := "nodes." + g.Name + "." + key; s.Given(own) {
		return own
	}
	return g.ProgramPath() + "." + key
}

// Execs lists the commands of the events.
func (s *Scenario) Execs() (all []Placed) {
	for i, e := range s.Events {
		if e.Exec != nil {
			all = append(all, Placed{"events." + strconv.Itoa(i) + ".exec.command", e.Exec.Command})
		}
	}
	return all
}

// settlePrograms checks each program as it was written, and gives each group the one that it names.
func (s *Scenario) settlePrograms() error {
	for i := range s.Programs {
		p := &s.Programs[i]
		if err := s.settleProgram("programs."+p.Name, &p.Program); err != nil {
			return err
		}
	}
	for i := range s.Nodes {
		g := &s.Nodes[i]
		if err := s.settleProgram("nodes."+g.Name, &g.Program); err != nil {
			return err
		}
		if g.Uses != "" {
			if err := s.adopt(g); err != nil {
				return err
			}
		}
	}
	return nil
}

// adopt adds what the group itself says to the program that it names.
func (s *Scenario) adopt(g *Group) error {
	var names []string
	for _, p := range s.Programs {
		names = append(names, p.Name)
	}
	i := slices.Index(names, g.Uses)
	switch {
	case i < 0:
		return s.Errorf("nodes."+g.Name+".program", "there is no %q under programs; %s", g.Uses, suggest.Hint(g.Uses, names))
	case g.Command != nil || g.Also != nil || g.Package != "" || g.Interface != "":
		return s.Errorf("nodes."+g.Name+".program", "beside program a group may have files, env and private; change the rest in programs.%s", g.Uses)
	}
	g.written, g.Program = new(g.Program), s.Programs[i].Program
	g.Files = overlaid(g.Files, g.written.Files, func(t Template) string { return t.Name })
	g.Env = overlaid(g.Env, g.written.Env, func(v Variable) string { return v.Name })
	g.Private = overlaid(g.Private, g.written.Private, filepath.Clean)
	return nil
}

func overlaid[T any](under, over []T, name func(T) string) []T {
	kept := slices.DeleteFunc(slices.Clone(under), func(t T) bool {
		return slices.ContainsFunc(over, func(other T) bool { return name(other) == name(t) })
	})
	return append(kept, over...)
}

func (s *Scenario) settleProgram(path string, p *Program) error {
	for _, c := range p.commands(path) {
		if err := s.settleCommand(c); err != nil {
			return err
		}
	}
	for i := range p.Files {
		t := &p.Files[i]
		if !filepath.IsLocal(t.Name) || filepath.Clean(t.Name) != t.Name || t.Name == "." || strings.ContainsRune(t.Name, 0) {
			return s.Errorf(path+".files."+t.Name, "the name must be that of a file within {dir}, as bird.conf or etc/bird.conf")
		}
		if t.Path != "" {
			t.Path = s.File(t.Path)
		}
	}
	for _, v := range p.Env {
		if v.Name == "" || strings.ContainsAny(v.Name, "=\x00") || strings.ContainsRune(v.Value, 0) {
			return s.Errorf(path+".env."+v.Name, "a variable needs a name without =, and cannot hold a NUL character")
		}
	}
	for _, folder := range p.Private {
		switch top, _, _ := strings.Cut(strings.TrimPrefix(filepath.Clean(folder), "/"), "/"); {
		case !filepath.IsAbs(folder) || strings.ContainsRune(folder, 0):
			return s.Errorf(path+".private", "%q is not an absolute path; {dir} is each node's own already", folder)
		case top == "" || top == "proc" || top == "sys" || filepath.Clean(folder) == "/dev":
			return s.Errorf(path+".private", "a node cannot run without what is in %s", folder)
		}
	}
	return s.checkInterfaceName(path+".interface", p.Interface)
}

// settleCommand checks a command, and makes its program's path absolute.
func (s *Scenario) settleCommand(c Placed) error {
	switch {
	case len(c.Command) == 0:
		return s.Errorf(c.Path, "the command is empty")
	case slices.ContainsFunc(c.Command, func(arg string) bool { return strings.ContainsRune(arg, 0) }):
		return s.Errorf(c.Path, "an argument cannot hold a NUL character")
	case strings.Contains(c.Command[0], "/") && !strings.HasPrefix(c.Command[0], "{"):
		c.Command[0] = s.File(c.Command[0])
	}
	return nil
}

// needsDirectory reports whether the printed scenario would mean something else in another folder.
func (s *Scenario) needsDirectory() bool {
	return s.Measure != nil && s.Measure.Command != nil || namesDirectory(*s) ||
		slices.ContainsFunc(s.Nodes, func(g Group) bool {
			return slices.ContainsFunc(g.Files, func(t Template) bool { return t.Path != "" })
		})
}

func namesDirectory[T Scenario | Event](part T) bool {
	return strings.Contains(encodeAs(part).flow(), "{scenario.dir}")
}

func decodeTemplate(v *value) (t Template, err error) {
	switch {
	case v.shape == mapping:
		err = decodeStruct(v, reflect.ValueOf(&t).Elem())
	case v.shape != scalar || v.text == "":
		err = v.mismatch("a file's path, or {text: ...}")
	default:
		t.Path = v.text
	}
	return t, err
}

func encodeTemplate(t Template) *value {
	if t.Path != "" {
		return textOf(t.Path)
	}
	return encodeStruct(reflect.ValueOf(t))
}

func templateSchema([]schemes.Definition) *schema {
	return anyOf(scalarSchema(), structSchema(reflect.TypeFor[Template](), nil))
}

func decodeVariable(v *value) (Variable, error) {
	text, err := decodeAs[string](v)
	return Variable{Value: text}, err
}
