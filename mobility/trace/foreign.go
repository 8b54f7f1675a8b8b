package trace

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
)

// A foreignFormat is a well-known one that is not read. It is known by a root element of XML, by a
// pattern of one of its first lines, or by the bytes at an offset.
type foreignFormat struct {
	name, advice string
	roots        []string
	line         *regexp.Regexp
	offset       int
	magic        []string
}

const (
	asTable = "write its positions as CSV with the header node,time,x,y or node,time,lat,lon"
	runSUMO = "run sumo with --fcd-output FILE, which starts with <fcd-export>, and give that file"
	// zipName is where a zip archive has the name of its first file.
	zipName = 30
)

func viaGPSBabel(format string) string {
	return "convert it to GPX, as with gpsbabel -i " + format + " -f FILE -o gpx -F track.gpx"
}

var foreignFormats = []foreignFormat{
	{name: "KML", advice: viaGPSBabel("kml"), roots: []string{"kml"}},
	{name: "Garmin's TCX", advice: viaGPSBabel("gtrnctr"), roots: []string{"TrainingCenterDatabase"}},
	{name: "a scenario in CORE's XML", roots: []string{"scenario", "Scenario"},
		advice: "give the ns-2 mobility script that it names, or write its nodes' positions as CSV with the header node,x,y"},
	{name: "a SUMO road network", advice: runSUMO, roots: []string{"net"}},
	{name: "a SUMO route file", advice: runSUMO, roots: []string{"routes", "trips"}},
	{name: "a SUMO configuration", advice: runSUMO, roots: []string{"configuration", "sumoConfiguration", "additional"}},
	{name: "another of SUMO's outputs than floating car data", advice: runSUMO, roots: []string{"netstate", "tripinfos", "full-export", "emission-export"}},
	{name: "an OpenStreetMap map", advice: "make traffic on it with SUMO, and give the file that --fcd-output writes", roots: []string{"osm"}},
	{name: "ns-3's NetAnim XML", advice: asTable, roots: []string{"anim"}},
	{name: "a workbook in XML", advice: "save it as CSV", roots: []string{"Workbook"}},

	{name: "EMANE's EEL", line: regexp.MustCompile(`^[-\d.]+\s+nem:\d+\s+\w`),
		advice: "write its location events as CSV with the header node,time,lat,lon"},
	{name: "an NMEA log", advice: viaGPSBabel("nmea"), line: regexp.MustCompile(`^\$(?:G[A-Z]|BD)[A-Z]{3},`)},
	{name: "a GeoLife PLT file", line: regexp.MustCompile(`^Geolife trajectory$`),
		advice: "replace its first six lines by the header lat,lon,zero,alt,days,date,time"},
	{name: "a map in WKT", line: regexp.MustCompile(`^(?:MULTI)?(?:LINESTRING|POINT) ?\(`),
		advice: "run The ONE on it, and give the movement that it reports in ns-2's format"},
	{name: "a scenario in CORE's IMN format", line: regexp.MustCompile(`^node n\d+ \{$`),
		advice: "give the ns-2 mobility script that it names, or write its nodes' positions as CSV with the header node,x,y"},

	{name: "a packet capture (pcap)", advice: "it holds frames and no movement, so give a trace of the nodes' positions",
		magic: []string{"\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\xa1\xb2\x3c\x4d"}},
	{name: "a packet capture (pcapng)", advice: "it holds frames and no movement, so give a trace of the nodes' positions",
		offset: 8, magic: []string{"\x4d\x3c\x2b\x1a", "\x1a\x2b\x3c\x4d"}},
	{name: "Garmin's FIT", advice: viaGPSBabel("garmin_fit"), offset: 8, magic: []string{".FIT"}},
	{name: "zipped KML (KMZ)", advice: "unpack it, and " + viaGPSBabel("kml"), offset: zipName, magic: []string{"doc.kml"}},
	{name: "a workbook (xlsx or ods)", advice: "save it as CSV", offset: zipName, magic: []string{"[Content_Types].xml", "_rels/", "xl/", "docProps/", "mimetype"}},
	{name: "an SQLite database", advice: asTable, magic: []string{"SQLite format 3"}},
	{name: "a Parquet table", advice: asTable, magic: []string{"PAR1"}},
	{name: "a MATLAB file", advice: asTable, magic: []string{"MATLAB 5.0", "MATLAB 7.3"}},
}

// magicSize is how much of a file binary formats are known by.
const magicSize = 256

// refuseBinary names the binary format that a file starts with, if it is a foreign one.
func refuseBinary(head []byte) error {
	for _, f := range foreignFormats {
		matches := func(magic string) bool { return len(head) > f.offset && hasPrefix(head[f.offset:], magic) }
		// Text may hold the same letters, but no zero.
		if slices.ContainsFunc(f.magic, matches) && bytes.IndexByte(head, 0) >= 0 {
			return f.refusal()
		}
	}
	return nil
}

// refuseForeign does the same for text.
func (s *sample) refuseForeign() error {
	const firstLines = 3
	root := s.rootElement()
	for _, f := range foreignFormats {
		if slices.Contains(f.roots, root) || f.line != nil && slices.ContainsFunc(s.data[:min(len(s.data), firstLines)], f.line.Match) {
			return f.refusal()
		}
	}
	return nil
}

func (f foreignFormat) refusal() error {
	return fmt.Errorf("the file is %s, which Airbed does not read; %s", f.name, f.advice)
}

var errSocioPatterns = errors.New("the rows look like SocioPatterns' contacts (t i j), which Airbed does not read as they are; " +
	`convert them with awk 'BEGIN {print "a b start end"} $1 ~ /^[0-9]/ {print $2, $3, $1-20, $1}' FILE, and give the result as contacts: FILE; ` +
	"if they are positions, add a header such as time x y")

// isSocioPatterns reports rows "t i j", perhaps with the classes of i and j, which say that two
// badges met in the 20 s up to t.
func (s *sample) isSocioPatterns() bool {
	const firstRows, interval = 500, 20
	lines := s.data[:min(len(s.data), firstRows)]
	if len(lines) > 0 && bytes.HasPrefix(bytes.Join(words(nil, lines[0]), []byte(" ")), []byte("t i j")) {
		lines = lines[1:]
	}
	var times []int
	badges := map[string]bool{}
	for _, line := range lines {
		row := words(nil, line)
		if len(row) != 3 && len(row) != 5 || slices.ContainsFunc(row[:3], func(word []byte) bool { return run(word, isDigit) < len(word) }) {
			return false
		}
		times = append(times, integer(row[0]))
		if (times[len(times)-1]-times[0])%interval != 0 || bytes.Equal(row[1], row[2]) {
			return false
		}
		badges[string(row[1])], badges[string(row[2])] = true, true
	}
	return len(badges) < 2*len(times) && slices.IsSorted(times) && times[0] < times[len(times)-1]
}
