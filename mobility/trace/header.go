package trace

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

// A role is what a column of a table holds.
type role int

const (
	nodeColumn role = iota
	timeColumn
	xColumn
	yColumn
	zColumn
	lonColumn
	latColumn
	presentColumn
	// The rest are parts of the time.
	dateColumn
	yearColumn
	monthColumn
	dayColumn
	hourColumn
	minuteColumn
	roles
)

// columnNames are in lower case without punctuation. Of two in one header, the earlier here wins.
var columnNames = [roles][]string{
	nodeColumn: {
		"node", "nodeid", "nodeno", "nodenumber", "vehicleid", "vehicle", "vehid", "deviceid", "device", "userid", "user", "hostid", "host",
		"agentid", "agent", "taxiid", "carid", "personid", "trackid", "station", "id", "nodename", "name",
		"uid", "uuid", "trajectoryid", "trajid", "trajectory", "objectid", "entityid", "droneid", "drone", "uavid", "uav", "robotid", "robot",
		"sensorid", "stationid", "tagid", "busid", "cabid", "taxi", "car", "person", "pedestrianid", "pedid", "participant", "participantid",
		"individuallocalidentifier", "individual", "containerid", "mmsi", "icao24", "imei", "mac", "callsign", "devicename", "username", "hostname", "tid", "tripid", "trackfid",
	},
	timeColumn: {
		"time", "t", "timestamp", "simtime", "timesteptime", "datetime", "seconds", "secs", "sec", "ts", "timestep",
		"second", "unixtime", "epoch", "utctime", "utc", "gpstime", "basedatetime", "recordedat", "timeofday", "elapsed", "elapsedtime",
	},
	xColumn:       {"x", "posx", "xpos", "positionx", "xposition", "xcoord", "xcoordinate", "coordx", "locx", "vehiclex", "easting", "personx", "containerx"},
	yColumn:       {"y", "posy", "ypos", "positiony", "yposition", "ycoord", "ycoordinate", "coordy", "locy", "vehicley", "northing", "persony", "containery"},
	zColumn:       {"z", "posz", "zpos", "positionz", "vehiclez", "zposition", "zcoord", "zcoordinate", "coordz", "locz", "altitude", "alt", "elevation", "elev", "ele", "height"},
	lonColumn:     {"longitude", "lon", "lng", "long", "gpslongitude", "gpslon", "gpslng", "locationlong", "longitudeew"},
	latColumn:     {"latitude", "lat", "gpslatitude", "gpslat", "locationlat", "latitudens"},
	presentColumn: {"present"},
	dateColumn:    {"date", "utcdate", "gpsdate"},
	yearColumn:    {"year"},
	monthColumn:   {"month"},
	dayColumn:     {"day"},
	hourColumn:    {"hour"},
	minuteColumn:  {"minute", "min"},
}

var (
	timeUnits = map[string]float64{
		"": 1, "s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1, "utc": 1, "gmt": 1,
		"ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3,
		"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "usec": 1e-6, "microsecond": 1e-6, "microseconds": 1e-6, "ns": 1e-9, "nanosecond": 1e-9, "nanoseconds": 1e-9,
		"min": 60, "minute": 60, "minutes": 60, "h": 3600, "hour": 3600, "hours": 3600, "days": 86400,
	}
	lengthUnits = map[string]float64{
		"": 1, "m": 1, "metre": 1, "meter": 1, "metres": 1, "meters": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "feet": 0.3048,
	}
	angleUnits = map[string]float64{"": 1, "deg": 1, "degree": 1, "degrees": 1, "°": 1, "e5": 1e-5, "e6": 1e-6, "e7": 1e-7}

	columnUnits = [roles]map[string]float64{
		timeColumn: timeUnits, xColumn: lengthUnits, yColumn: lengthUnits, zColumn: lengthUnits, lonColumn: angleUnits, latColumn: angleUnits,
		dateColumn: {"": 1, "utc": 1, "gmt": 1},
	}

	bracketedUnit = regexp.MustCompile(`^(.*?)\s*[(\[]\s*(?:in )?(.*?)\s*[)\]]$`)
	fixedPoint    = regexp.MustCompile(`^(.*?)[ _-]?(e[5-7])$`)
	punctuation   = regexp.MustCompile(`[^\pL\pN]+`)
	trailingUnit  = regexp.MustCompile(`^(.*?)(?: in |[ _/-]+)([a-z]+)$`)
)

// A column is where a role's values stand.
type column struct {
	found bool
	index int
	name  string
	// scale turns its values into seconds, metres or degrees. It is 0 for a unit that is not known.
	scale float64
	unit  string
	// rank is the place of its name in columnNames, and rival another column with that name.
	rank  int
	rival string
}

// A header says how to read the rows of a table.
type header struct {
	// delimiter is a space for any run of blanks.
	delimiter byte
	width     int
	names     []string
	columns   [roles]column
}

// parseHeader reads a line that names two coordinates, with whichever delimiter shows them.
func parseHeader(line []byte) (header, bool) {
	const longest = 16 << 10
	if len(line) > longest {
		return header{}, false
	}
	if comment := bytes.TrimLeft(line, "#%/"); len(comment) < len(line) {
		line = bytes.TrimLeft(comment, " ")
	}
	for _, delimiter := range []byte(",;\t| ") {
		h := header{delimiter: delimiter}
		cells, _ := splitRow(nil, bytes.Clone(line), delimiter)
		for i, cell := range cells {
			h.name(i, string(cell))
		}
		if c := &h.columns; c[xColumn].found && c[yColumn].found || c[lonColumn].found && c[latColumn].found {
			return h, true
		}
	}
	return header{}, false
}

func (h *header) name(index int, cell string) {
	if cell != "" {
		h.width = index + 1
	}
	h.names = append(h.names, cell)
	lower := strings.ToLower(cell)
	// A unit in brackets is one for certain, even if it is not known. A last word may be one.
	readings := []struct {
		parts []string
		sure  bool
		// yields says that any other column for the role comes first.
		yields bool
	}{
		{parts: []string{lower, lower, ""}, sure: true},
		{parts: bracketedUnit.FindStringSubmatch(lower), sure: true},
		{parts: trailingUnit.FindStringSubmatch(lower)},
		{parts: fixedPoint.FindStringSubmatch(lower), yields: true},
	}
	for _, reading := range readings {
		if reading.parts == nil {
			continue
		}
		name := plainName(reading.parts[1])
		for r := range roles {
			rank, scale := slices.Index(columnNames[r], name), columnUnits[r][reading.parts[2]]
			if _, isOrder := statedOrder(reading.parts[2]); (r == timeColumn || r == dateColumn) && (isOrder || reading.parts[2] == "hh:mm:ss" || isPackedClock(reading.parts[2])) {
				scale = 1
			}
			if rank < 0 || scale == 0 && !reading.sure {
				continue
			}
			if reading.yields {
				rank += len(columnNames[r])
			}
			if c := &h.columns[r]; !c.found || rank < c.rank {
				*c = column{found: true, index: index, name: cell, scale: scale, unit: reading.parts[2], rank: rank}
			} else if rank == c.rank {
				c.rival = cell
			}
			return
		}
	}
}

// splitRow splits a line into trimmed cells, and undoes their quoting in place. It reports whether
// the last quote was closed.
func splitRow(cells [][]byte, line []byte, delimiter byte) (_ [][]byte, closed bool) {
	cells = cells[:0]
	for more := true; more; {
		for len(line) > 0 && (line[0] == ' ' || line[0] == '\t' && delimiter != '\t') {
			line = line[1:]
		}
		quoted, skip := line[:0], 0
		if len(line) > 0 && line[0] == '"' {
			for skip = 1; ; skip++ {
				if skip == len(line) {
					return cells, false
				}
				if line[skip] == '"' {
					if skip++; skip == len(line) || line[skip] != '"' {
						break
					}
				}
				quoted = append(quoted, line[skip])
			}
		}
		end := bytes.IndexByte(line[skip:], delimiter)
		if delimiter == ' ' {
			end = bytes.IndexAny(line[skip:], " \t")
		}
		if more = end >= 0; !more {
			end = len(line) - skip
		}
		cell := line[:end]
		if skip > 0 {
			quoted = append(quoted, line[skip:skip+end]...)
			cell = quoted
		}
		cells, line = append(cells, trim(cell)), line[min(len(line), skip+end+1):]
	}
	return cells, true
}
