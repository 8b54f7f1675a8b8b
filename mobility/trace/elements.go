package trace

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
)

func looksLikeXML(s *sample) bool { return hasPrefix(s.text, "<") }

// rootElement returns the name of the first element, if the sample is XML and reaches it.
func (s *sample) rootElement() string {
	if !looksLikeXML(s) {
		return ""
	}
	decoder := xml.NewDecoder(bytes.NewReader(s.text))
	decoder.CharsetReader = declaredCharset
	for {
		token, err := decoder.RawToken()
		if err != nil {
			return ""
		}
		if e, ok := token.(xml.StartElement); ok {
			return e.Name.Local
		}
	}
}

// walkXML passes each token to read. It keeps the line up to date, and path as the names of the open
// elements, with the one that starts or ends.
func (l *loader) walkXML(path *[]string, read func(xml.Token) error) error {
	const deepest = 16
	src := &tokenLimit{src: l.src}
	decoder := xml.NewDecoder(src)
	decoder.CharsetReader = declaredCharset
	for {
		l.line, _ = decoder.InputPos()
		src.bytes = 0
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) && len(*path) == 0 {
			return nil
		}
		if err != nil {
			l.line, _ = decoder.InputPos()
			return l.explain(err)
		}
		depth := len(*path)
		switch e := token.(type) {
		case xml.StartElement:
			if depth == deepest {
				return l.errorf("the XML is nested more than %d deep", deepest)
			}
			*path, depth = append(*path, e.Name.Local), depth+1
		case xml.EndElement:
			if depth--; depth < 0 || (*path)[depth] != e.Name.Local {
				return l.errorf("bad XML: </%s> closes nothing that is open", e.Name.Local)
			}
		}
		if err := read(token); err != nil {
			return err
		}
		*path = (*path)[:depth]
	}
}

// refuseText is for places where only blanks may stand between tags.
func (l *loader) refuseText(data xml.CharData) error {
	text := trim(data)
	if len(text) == 0 {
		return nil
	}
	before, _, _ := bytes.Cut(data, text)
	l.line += bytes.Count(before, []byte("\n"))
	return l.errorf("%s stands outside any tag", quote(text))
}

// leaveOutAttributes passes on all but those that are used, and XML's own.
func (l *loader) leaveOutAttributes(e xml.StartElement, used ...string) {
	for _, a := range e.Attr {
		if name := a.Name; !slices.Contains(used, name.Local) && name.Space != "xmlns" && name.Local != "xmlns" {
			l.leaveOut("attribute", name.Local)
		}
	}
}

func attribute(e xml.StartElement, name string) []byte {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return trim([]byte(a.Value))
		}
	}
	return nil
}

func declaredCharset(label string, src io.Reader) (io.Reader, error) {
	// UTF-16 and UTF-32 have been decoded already.
	if lower := strings.ToLower(label); strings.HasPrefix(lower, "utf") || strings.HasPrefix(lower, "ucs") {
		return src, nil
	}
	encoding, err := htmlindex.Get(label)
	if err != nil {
		return nil, errors.New("it is not a known encoding; save the file as UTF-8")
	}
	return encoding.NewDecoder().Reader(src), nil
}

// A tokenLimit keeps the decoder from gathering one endless token.
type tokenLimit struct {
	src   io.Reader
	bytes int
}

func (t *tokenLimit) Read(p []byte) (int, error) {
	if t.bytes > longestLine {
		return 0, fmt.Errorf("a tag, a comment or a text is longer than the limit of %d MiB", longestLine>>20)
	}
	n, err := t.src.Read(p)
	t.bytes += n
	return n, err
}

func (l *loader) explain(err error) error {
	syntax, isSyntax := errors.AsType[*xml.SyntaxError](err)
	switch {
	case errors.Is(err, io.EOF) || isSyntax && strings.Contains(syntax.Msg, "unexpected EOF"):
		return l.errorf("the XML ends early: the file is truncated")
	case isSyntax && syntax.Msg == "invalid UTF-8":
		return l.errorf("the text is not UTF-8; save the file as UTF-8, or declare its encoding")
	case isSyntax:
		return l.errorf("bad XML: %s", syntax.Msg)
	}
	return l.errorf("%w", err)
}
