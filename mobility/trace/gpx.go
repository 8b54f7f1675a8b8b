package trace

import (
	"cmp"
	"encoding/xml"
	"math"
	"slices"
	"strconv"

	"airbed/mobility"
)

func looksLikeGPX(s *sample) bool { return s.rootElement() == "gpx" }

// A gpxReader reads GPX 1.0 and 1.1, with a node for each track. It streams encoding/xml's tokens,
// so that a large file is never held whole and every error has its line.
type gpxReader struct {
	*loader
	// path holds the names of the open elements.
	path []string
	// skipped is the depth of the open element that is left out with all it holds, or 0.
	skipped int
	// content is the text of the innermost element.
	content []byte
	tracks  int
	track   gpxTrack
	// point is the open track point, and timed and fixless are what its children have said.
	point          record
	timed, fixless bool
	// gaps are the times between a node's segments.
	gaps map[*node][]mobility.Span
}

type gpxTrack struct {
	name string
	// node is nil until the first point with a time.
	node *node
	// resumes says that the next point is the first of a segment.
	resumes  bool
	segments []gpxSegment
}

// A gpxSegment spans the times of its points, the first of which is in line.
type gpxSegment struct {
	mobility.Span
	line int
}

func readGPX(l *loader) error {
	if given := cmp.Or(l.given.Coordinates, "lonlat"); given != "lonlat" {
		return l.errorAt(0, "GPX has longitude and latitude, so coordinates cannot be %s", given)
	}
	l.trace.Coordinates = "lonlat"
	r := &gpxReader{loader: l, gaps: map[*node][]mobility.Span{}}
	if err := l.walkXML(&r.path, r.readToken); err != nil {
		return err
	}
	if len(l.trace.nodes) == 0 {
		return l.errorAt(0, "no track point (<trkpt>) has a <time>, so the file does not say when anyone was where; export a recorded track, and not a route or waypoints")
	}
	l.choosePresence()
	for _, n := range l.trace.nodes {
		if l.trace.Presence == "sampled" && !n.unordered {
			n.absences = append(n.absences, r.gaps[n]...)
			slices.SortFunc(n.absences, func(a, b mobility.Span) int { return cmp.Compare(a.From, b.From) })
		}
		l.warnOfJumps(n)
	}
	return nil
}

// gpxSpine is the way from the root to a track point.
var gpxSpine = []string{"gpx", "trk", "trkseg", "trkpt"}

// onSpine reports whether the first so many open elements are those of gpxSpine.
func (r *gpxReader) onSpine(depth int) bool {
	return depth <= len(gpxSpine) && slices.Equal(r.path[:depth], gpxSpine[:depth])
}

func (r *gpxReader) readToken(token xml.Token) error {
	switch token := token.(type) {
	case xml.StartElement:
		if r.skipped == 0 {
			r.content = r.content[:0]
			return r.open(token)
		}
	case xml.EndElement:
		if r.skipped == 0 {
			return r.close()
		}
		if r.skipped == len(r.path) {
			r.skipped = 0
		}
	case xml.CharData:
		switch {
		case r.skipped > 0:
		case r.onSpine(len(r.path)):
			return r.refuseText(token)
		case len(r.content)+len(token) > longestLine:
			return r.errorf("a text is longer than the limit of %d MiB", longestLine>>20)
		default:
			r.content = append(r.content, token...)
		}
	}
	return nil
}

func (r *gpxReader) open(e xml.StartElement) (err error) {
	name, depth := e.Name.Local, len(r.path)
	switch onSpine := r.onSpine(depth); {
	case depth == 1 && !onSpine:
		return r.errorf("the XML starts with <%s>, but GPX starts with <gpx>", name)
	case onSpine && name == "trkpt":
		r.leaveOutAttributes(e, "lat", "lon")
		return r.openPoint(e)
	case onSpine && name == "trk":
		r.track, r.tracks = gpxTrack{}, r.tracks+1
	case onSpine:
		r.track.resumes = true
	case slices.Contains(r.path, "extensions"):
	case slices.Contains(gpxSpine, name):
		return r.errorf("<%s> is out of place: a <trk> holds <trkseg>s, and those hold <trkpt>s", name)
	case depth == 2 && name == "time":
		// GPX 1.0 says here when the file was made.
		r.skipped = depth
	case depth == 3 && name == "name", depth == 5 && r.onSpine(4) && (name == "time" || name == "ele" || name == "fix"):
	default:
		r.leaveOut("element", name)
		r.skipped = depth
		return nil
	}
	r.leaveOutAttributes(e)
	return nil
}

func (r *gpxReader) openPoint(e xml.StartElement) (err error) {
	r.point, r.timed, r.fixless = record{}, false, false
	if r.point.x, err = r.number("lon", attribute(e, "lon")); err != nil {
		return err
	}
	if r.point.y, err = r.number("lat", attribute(e, "lat")); err != nil {
		return err
	}
	return r.checkOnEarth(r.point)
}

func (r *gpxReader) close() error {
	name, text := r.path[len(r.path)-1], trim(r.content)
	r.content = r.content[:0]
	switch {
	case slices.Contains(r.path, "extensions"):
		if len(text) > 0 {
			r.leaveOut("element", name)
		}
	case name == "trkpt":
		return r.closePoint()
	case name == "trk" && r.track.node == nil:
		r.warn("track %d has no point with a time, so it is no node", r.tracks)
	case name == "trk":
		r.warnOfOverlaps()
	case name == "name" && r.track.node != nil:
		r.warn("the name %s follows its track's points, so the node is called %q", quote(text), r.track.node.id)
	case name == "name":
		r.track.name = string(text)
	case name == "ele":
		r.readHeight("element", name, text)
	case name == "fix":
		r.fixless = string(text) == "none"
	case name == "time" && len(text) > 0:
		if r.timed {
			return r.errorf("the track point has two times")
		}
		if r.point.t, r.timed = date(text); !r.timed {
			return r.errorf("the time is %s, which can be read in several ways or none; write it as 2024-01-31T12:00:00Z", quote(text))
		}
	}
	return nil
}

func (r *gpxReader) closePoint() (err error) {
	switch {
	case !r.timed:
		r.warn("a track point has no time, and is left out")
		return nil
	case r.fixless:
		r.warn("a track point says that it has no fix, and is left out")
		return nil
	case r.track.node == nil:
		if r.track.node, err = r.newNode(); err != nil {
			return err
		}
	}
	n := r.track.node
	if gap := (mobility.Span{From: math.Nextafter(n.last, math.Inf(1)), To: r.point.t}); r.track.resumes && n.count > 0 && gap.From < gap.To {
		r.gaps[n] = append(r.gaps[n], gap)
	}
	if r.track.resumes {
		r.track.segments = append(r.track.segments, gpxSegment{mobility.Span{From: r.point.t, To: r.point.t}, r.line})
	}
	open := &r.track.segments[len(r.track.segments)-1]
	open.From, open.To = min(open.From, r.point.t), max(open.To, r.point.t)
	r.track.resumes = false
	return r.add(n, r.point)
}

func (r *gpxReader) warnOfOverlaps() {
	slices.SortStableFunc(r.track.segments, func(a, b gpxSegment) int { return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To)) })
	until := math.Inf(-1)
	for _, s := range r.track.segments {
		if s.From < until {
			r.warnAt(s.line, "segments of the track %q overlap in time from %s, so the node goes to and fro between them; if they are of several devices, give each a <trk> of its own",
				r.track.node.id, moment(s.From))
		}
		until = max(until, s.To)
	}
}

// newNode calls the open track by its name, or else by its number.
func (r *gpxReader) newNode() (*node, error) {
	number := strconv.Itoa(r.tracks)
	name := cmp.Or(r.track.name, number)
	for id := name; ; id += "." + number {
		n, err := r.node([]byte(id))
		if err != nil {
			return nil, err
		}
		if n.count > 0 {
			continue
		}
		if id != name {
			r.warn("two tracks are called %q, so the later is the node %q", name, id)
		}
		return n, nil
	}
}
