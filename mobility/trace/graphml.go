package trace

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"strconv"
	"strings"
)

func looksLikeGraphML(s *sample) bool { return s.rootElement() == "graphml" }

// A graphMLReader turns nodes and edges into the objects that JSON would have. It takes tokens from
// encoding/xml one by one, since a decoded document no longer knows its lines. It does not use walkXML,
// whose bounds are too tight for yEd's nested groups and embedded pictures.
type graphMLReader struct {
	*topologyReader
	decoder *xml.Decoder
	depth   int
	// names has each key's attr.name, and defaults the values for a "node" and for an "edge".
	names    map[string]string
	defaults map[string]object
	graphs   int
}

func readGraphML(l *loader) error {
	src := &io.LimitedReader{R: l.src, N: MaxTopologyBytes + 1}
	r := &graphMLReader{
		topologyReader: newTopologyReader(l), decoder: xml.NewDecoder(src),
		names: map[string]string{}, defaults: map[string]object{"node": {}, "edge": {}},
	}
	r.declares, r.decoder.CharsetReader = true, declaredCharset
	_, err := r.children(func(e xml.StartElement) error {
		if e.Name.Local != "graphml" {
			return r.errorf("the XML starts with <%s>, but GraphML starts with <graphml>", e.Name.Local)
		}
		_, err := r.children(r.readTop)
		return err
	})
	if src.N == 0 {
		return l.errorAt(0, "a topology may not be larger than the limit of %d MiB", MaxTopologyBytes>>20)
	}
	if err != nil {
		return err
	}
	return r.keep()
}

// children visits the elements within the open one, and returns its text. visit reads each to its end.
func (r *graphMLReader) children(visit func(xml.StartElement) error) (text []byte, err error) {
	const deepest = 100
	if r.depth++; r.depth > deepest {
		return nil, r.errorf("the XML is nested more than %d deep", deepest)
	}
	defer func() { r.depth-- }()
	for {
		r.line, _ = r.decoder.InputPos()
		token, err := r.decoder.Token()
		if errors.Is(err, io.EOF) && r.depth == 1 {
			return text, nil
		} else if err != nil {
			r.line, _ = r.decoder.InputPos()
			return nil, r.explain(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if err := visit(token); err != nil {
				return nil, err
			}
		case xml.EndElement:
			return trim(text), nil
		case xml.CharData:
			text = append(text, token...)
		}
	}
}

func (r *graphMLReader) skip(xml.StartElement) error {
	_, err := r.children(r.skip)
	return err
}

// pass skips an element, with a warning unless it only describes or draws.
func (r *graphMLReader) pass(e xml.StartElement) error {
	if name := e.Name.Local; name != "desc" && name != "data" && name != "port" {
		r.leaveOut("element", name)
	}
	return r.skip(e)
}

func (r *graphMLReader) readTop(e xml.StartElement) error {
	switch e.Name.Local {
	case "key":
		return r.readKey(e)
	case "graph":
		if r.graphs++; r.graphs > 1 {
			return r.errorf("the file has a second graph; save one as a file of its own")
		}
		return r.readGraph(e)
	}
	return r.pass(e)
}

func (r *graphMLReader) readKey(key xml.StartElement) error {
	id, owner := string(attribute(key, "id")), cmp.Or(string(attribute(key, "for")), "all")
	name := strings.ToLower(cmp.Or(string(attribute(key, "attr.name")), id))
	if attribute(key, "yfiles.type") != nil || strings.HasPrefix(name, "yfiles.") {
		name = "graphics"
	}
	r.names[id] = name
	_, err := r.children(func(e xml.StartElement) error {
		if e.Name.Local != "default" {
			return r.pass(e)
		}
		v, err := r.readValue(r.skip)
		for kind, defaults := range r.defaults {
			if v.given() && (owner == kind || owner == "all") {
				defaults[name] = v
			}
		}
		return err
	})
	return err
}

// readValue reads the open element's text. igraph and pandas write NaN for a value that is missing.
func (r *graphMLReader) readValue(visit func(xml.StartElement) error) (value, error) {
	line := r.line
	text, err := r.children(visit)
	if len(text) == 0 || bytes.EqualFold(text, []byte("NaN")) {
		return value{}, err
	}
	return stringValue(string(text), line), err
}

func (r *graphMLReader) readGraph(graph xml.StartElement) error {
	byDefault := cmp.Or(string(attribute(graph, "edgedefault")), "undirected")
	if byDefault != "directed" && byDefault != "undirected" {
		return r.errorf("edgedefault is %s, but must be directed or undirected", quote([]byte(byDefault)))
	}
	_, err := r.children(func(e xml.StartElement) error {
		if e.Name.Local != "node" && e.Name.Local != "edge" {
			return r.pass(e)
		}
		o, isGroup, err := r.readFields(e)
		switch {
		case err != nil || isGroup && e.Name.Local == "node":
			return err
		case e.Name.Local == "node":
			return r.readNode(o)
		}
		isDirected := byDefault == "directed"
		if v := o.take("directed"); v.given() {
			if isDirected, err = strconv.ParseBool(string(v.scalar())); err != nil {
				return r.errorf("directed is %s, but must be true or false", quote(v.scalar()))
			}
		}
		if isDirected {
			return r.readLink(o, directed)
		}
		return r.readLink(o, undirected)
	})
	return err
}

// readFields gathers a node's or an edge's attributes and data. A node that holds a graph is a group
// in a drawing: its members are nodes, and it is none.
func (r *graphMLReader) readFields(owner xml.StartElement) (o object, isGroup bool, err error) {
	o, line := object{}, r.line
	for _, a := range owner.Attr {
		if name := strings.ToLower(a.Name.Local); a.Name.Space == "" && name != "xmlns" && !strings.HasPrefix(name, "parse.") && !strings.HasPrefix(name, "yfiles.") {
			o[name] = stringValue(a.Value, line)
		}
	}
	var drawn object
	var findGeometry func(xml.StartElement) error
	findGeometry = func(e xml.StartElement) error {
		if e.Name.Local == "Geometry" && drawn == nil {
			drawn = r.centreOf(e)
		}
		_, err := r.children(findGeometry)
		return err
	}
	_, err = r.children(func(e xml.StartElement) error {
		switch e.Name.Local {
		case "graph":
			isGroup = true
			return r.readGraph(e)
		case "data":
			key := string(attribute(e, "key"))
			v, err := r.readValue(findGeometry)
			if v.given() {
				o.put("data", cmp.Or(r.names[key], strings.ToLower(key)), v)
			}
			return err
		}
		return r.pass(e)
	})
	if o["x"].given() || o["latitude"].given() || o["lat"].given() || owner.Name.Local != "node" {
		drawn = nil
	}
	for _, more := range []object{drawn, r.defaults[owner.Name.Local]} {
		for name, v := range more {
			if !o[name].given() {
				o[name] = v
			}
		}
	}
	r.line = line
	return o, isGroup, err
}

// centreOf returns the x and y of the middle of a box of yEd's.
func (r *graphMLReader) centreOf(box xml.StartElement) object {
	centre := object{}
	for axis, extent := range map[string]string{"x": "width", "y": "height"} {
		text := attribute(box, axis)
		if corner, ok := plainNumber(text); ok {
			size, _ := plainNumber(attribute(box, extent))
			text = strconv.AppendFloat(nil, corner+size/2, 'g', -1, 64)
		}
		centre[axis] = stringValue(string(text), r.line)
	}
	return centre
}
