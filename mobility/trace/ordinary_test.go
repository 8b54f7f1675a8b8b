package trace

import (
	"cmp"
	"fmt"
	"io/fs"
	"math"
	"os"
	"strings"
	"testing"

	"airbed/internal/testneed"
)

// summarise gives the IDs, the length, the extent and the top speed.
func summarise(t *Trace) string {
	return fmt.Sprintf("%v %.4g s %.0fx%.0f m %.3g m/s", t.IDs, t.To-t.From, t.High.X-t.Low.X, t.High.Y-t.Low.Y, t.MaxSpeed)
}

func trackPoint(lat, clock, more string) string {
	return `<trkpt lat="` + lat + `" lon="10"><time>2024-06-01T12:` + clock + "Z</time>" + more + "</trkpt>\n"
}

func gpxOf(tracks ...string) string {
	return `<?xml version="1.0"?>
<gpx version="1.1" creator="a watch" xmlns="http://www.topografix.com/GPX/1/1" xmlns:w="urn:watch"><metadata><name>Walk</name><time>2020-01-01T00:00:00Z</time></metadata>
<trk>` + strings.Join(tracks, "</trk>\n<trk>") + "</trk></gpx>\n"
}

func segment(points ...string) string { return "<trkseg>" + strings.Join(points, "") + "</trkseg>" }

// packedClock is a log that goes 300 m on at each of the times.
func packedClock(column, times string) string {
	text := column + ",x,y\n"
	for i, time := range strings.Fields(times) {
		text += fmt.Sprintf("%s,%d,0\n", time, 300*i)
	}
	return text
}

// At 60° north, 0.001° of latitude is 111 m and of longitude 56 m.
var (
	north     = segment(trackPoint("60", "00:00", ""), trackPoint("60.001", "00:10", ""))
	paused    = north + segment(trackPoint("60.002", "00:30", ""), trackPoint("60.003", "00:40", ""))
	ns2Degree = "$node_(0) set X_ 10\n$node_(0) set Y_ 60\n$ns_ at 0 \"$node_(0) setdest 10.0001 60.001 5\"\n"
	ns2Late   = origin + "$ns_ at 0 \"$node_(1) setdest 100 0 2\"\n$node_(2) set X_ 7\n$node_(2) set Y_ 0\n$node_(3) set X_ 9\n$node_(3) set Y_ 0\n" +
		"$ns_ at 20 \"$node_(2) setdest 7 0 0\"\n$ns_ at 21 \"$node_(2) setdest 17 0 5\"\n"
)

// ordinary are files as other tools write them. want is what summarise gives, or part of the error.
var ordinary = []struct {
	name, text string
	options    Options
	want       string
	// warnings has a part of each, between bars.
	warnings string
	at       positions
}{
	{name: "a date column", text: "id,date,time,x,y\na,2023-12-31,23:59:55,0,0\nb,2023-12-31,23:59:55,0,0\na,2024-01-01,00:00:05,50,0\n", want: "[a b] 10 s 50x0 m 5 m/s", at: positions{1704067200: "a=25,0 b=0,0"}},
	{name: "one day counts from midnight", text: "id,date,time,x,y\na,1/2/2024,1:00,0,0\na,1/2/2024,1:01,60,0\n", want: "[a] 60 s 60x0 m 1 m/s", at: positions{3630: "a=30,0"}},
	{name: "a later date settles the order", text: "id,Date,Time,x,y\na,1/12/2024,11:59:55 PM,0,0\na,1/13/2024,12:00:05 AM,50,0\n", want: "[a] 10 s 50x0 m 5 m/s"},
	{name: "and so for every node", text: "id,time,x,y\na,2/12/2024 0:00,0,0\nb,2/12/2024 0:00,0,5\nb,2/13/2024 0:00,86400,5\n", want: "[a b] 8.64e+04 s 86400x5 m 1 m/s"},
	{name: "the header settles it", text: "id,time (mm/dd/yy),x,y\na,01/02/24 23:59:55,0,0\na,01/03/24 00:00:05,50,0\n", want: "[a] 10 s 50x0 m 5 m/s"},
	{name: "even with dots", text: "id,time (mm.dd.yyyy),x,y\na,01.02.2024 23:59:55,0,0\na,01.03.2024 00:00:05,50,0\n", want: "[a] 10 s 50x0 m 5 m/s"},
	{name: "nothing settles it", text: "id,date,time,x,y\na,01/02/2024,23:59:55,0,0\na,02/02/2024,00:00:05,50,0\n", want: `f:2: the date in "01/02/2024" can be read in several ways`},
	{name: "two orders", text: "id,time,x,y\na,13/02/2024 0:00,0,0\na,02/14/2024 0:00,0,0\n", want: "f:3: \"a,02/14/2024 0:00,0,0\" does not have the order"},
	{name: "no such day", text: "id,date,time,x,y\na,2023-02-28,0:00:00,0,0\na,2023-02-29,0:00:00,0,0\n", want: `f:3: the date is "2023-02-29"`},
	{name: "a column for each part", text: "id,year,month,day,hour,min,sec,x,y\na,24,2,29,23,59,55,0,0\na,24,3,1,0,0,5,50,0\n", want: "[a] 10 s 50x0 m 5 m/s"},
	{name: "only a date column", text: "id,date,x,y\na,2024-01-01,0,0\na,2024-01-02,86400,0\n", want: "[a] 8.64e+04 s 86400x0 m 1 m/s"},
	{name: "a date of installation", text: "id,date,x,y\na,spring,0,0\nb,2020,9,0\n", want: "[a b] 0 s 9x0 m 0 m/s", warnings: `the column "date"`},
	{name: "dates beside numbers", text: "id,date,time,x,y\na,2024-01-01,0,0,0\na,2024-01-02,10,50,0\n", want: "[a] 10 s 50x0 m 5 m/s", warnings: `the column "date"`},
	{name: "midnight without a date", text: "id,time,x,y\na,23:59:55,0,0\na,00:00:05,50,0\n", want: "f:3: in \"a,00:00:05,50,0\" the clock falls"},

	{name: "id numbers the rows", text: "id,track_no,taxi,t,x,y\n7,1,a,0,0,0\n8,1,a,10,50,0\n9,2,b,0,0,9\n", want: "[a b] 10 s 50x9 m 5 m/s", warnings: `"taxi" for the node|"track_no"`},
	{name: "beside an unknown ID", text: "id,birdId,t,x,y\n1,a,0,0,0\n2,a,10,50,0\n", want: "[a] 10 s 50x0 m 5 m/s", warnings: `"birdId" for the node`},
	{name: "or beside none", text: "id,t,x,y\n1,0,0,0\n2,10,50,0\n", want: "[1 2] 10 s 50x0 m 0 m/s", warnings: "name it row|first appears"},
	{name: "id is the node", text: "id,trip_id,t,x,y\na,1,0,0,0\na,2,10,50,0\n", want: "[a] 10 s 50x0 m 5 m/s", warnings: `not used: the column "trip_id"`},
	{name: "two unknown IDs", text: "nest_id,bird_id,t,x,y\n1,a,0,0,0\n", want: `"nest_id" and "bird_id"`},
	{name: "uid", text: "x,y,t,UID\n0,0,0,u\n50,0,10,u\n", want: "[u] 10 s 50x0 m 5 m/s"},
	{name: "one device", text: "Time (milliseconds),lat,lon,speed(mph)\n0,60,10,1\n10000,60.001,10,2\n", want: "[0] 10 s 0x111 m 11.1 m/s"},
	{name: "perhaps not one", text: "t,who,x,y\n0,a,0,0\n10,b,50,0\n", want: "[0] 10 s 50x0 m 5 m/s", warnings: `all rows are of one|"who"`},
	{name: "surely not one", text: "t,label,x,y\n0,a,0,0\n0,b,50,0\n", want: "no column for the node"},
	{name: "xml2csv", want: "[1 box person.1] 2 s 20x9 m 10 m/s", warnings: "renamed|first appears", at: positions{2: "1=20,0 box=4,4 person.1=1,9"},
		text: "timestep_time;container_id;container_x;container_y;person_edge;person_id;person_x;person_y;vehicle_id;vehicle_speed;vehicle_x;vehicle_y\n" +
			"0.00;;;;;;;;1;0.00;0.00;0.00\n0.00;;;;e;1;0.00;9.00;;;;\n1.00;;;;;;;;;;;\n2.00;;;;;;;;1;9.00;20.00;0.00\n2.00;;;;e;1;1.00;9.00;;;;\n2.00;box;4.00;4.00;;;;;;;;\n"},

	{name: "xml2csv, retyped", text: "Timestep Time,Vehicle ID,Vehicle X,Vehicle Y,Person ID,Person X,Person Y,Person Edge\n0,a,0,0,b,3,4,e\n", want: "[a b] 0 s 3x4 m 0 m/s"},
	{name: "a row of units", text: "id,t,x,y\n,s,km,km\na,0,1,1\n", want: "f:2: \",s,km,km\" has no number"},
	{name: "a row that starts with an error", text: "t,id,type,name,x,y\n#REF!,a,b,c,9,0\n1,a,b,c,0,0\n", want: "[a] 0 s 0x0 m 0 m/s", warnings: "f:2: \"#REF!"},

	{name: "a clock without colons", text: packedClock("time", "095950 095955 100000"), want: "[0] 4050 s 600x0 m 60 m/s", warnings: "leaps from 95955 to 100000"},
	{name: "each minute", text: packedClock("time", "105800 105900 110000"), want: "[0] 4200 s 600x0 m 3 m/s", warnings: "hhmmss"},
	{name: "named so", text: packedClock("time (hhmmss)", "095950 095955 100000"), want: "[0] 10 s 600x0 m 60 m/s", at: positions{36000: "0=600,0"}},
	{name: "named as seconds", text: packedClock("time_s", "095950 095955 100000"), want: "[0] 4050 s 600x0 m 60 m/s"},
	{name: "no such clock", text: packedClock("time_hhmmss", "095950 095960"), want: `f:3: time_hhmmss is "095960", which is no time of day`},
	{name: "even seconds", text: packedClock("time", "10000 10050 10100 10150 10200"), want: "[0] 200 s 1200x0 m 6 m/s"},
	{name: "seconds in bursts", text: packedClock("time", "10000 10005 10100 10105 10200"), want: "[0] 200 s 1200x0 m 60 m/s"},
	{name: "a few small seconds", text: packedClock("time", "0 30 100"), want: "[0] 100 s 600x0 m 10 m/s"},
	{name: "nanoseconds", text: packedClock("time", "1717243200000000000"), want: "in nanoseconds, name it time_ns"},
	{name: "microseconds named as milliseconds", text: packedClock("time_ms", "1717243200000000"), want: "in microseconds, name it time_us"},
	{name: "contacts in microseconds", text: "a,b,start,end\n1,2,1717243200000000,1717243300000000\n", want: "name it start_us"},

	{name: "hemisphere columns", text: "t,lat,N/S,lon,E/W\n0,60,S,10,W\n10,-60.001,s,10.001,West\n", want: "[0] 10 s 56x111 m 12.5 m/s", at: positions{10: "0=0,0"}},
	{name: "hemispheres in the cells", text: "t,LATITUDE N/S,LONGITUDE E/W\n0,60S,010W\n10,60.001° S,W 10.001\n", want: "[0] 10 s 56x111 m 12.5 m/s", at: positions{10: "0=0,0"}},
	{name: "north and east", text: "t,lat,lon\n0,60N,10E\n10,60.001N,10.001E\n", want: "[0] 10 s 56x111 m 12.5 m/s", at: positions{0: "0=0,0"}},
	{name: "a sign against the hemisphere", text: "t,lat,ns,lon\n0,-60,N,10\n", want: `f:2: lat is "-60", which its hemisphere "N" contradicts`},
	{name: "the other axis's hemisphere", text: "t,lat,lon\n0,10E,60N\n", want: `"N" is neither east nor west`},
	{name: "ns is no hemisphere", text: "id,t,ns,lat,lon\na,0,500,60,10\n", want: "[a] 0 s 0x0 m 0 m/s", warnings: `the column "ns"`},
	{name: "fixed point", text: "t,latitudeE7,lng_e6\n0,600000000,10000000\n10,600010000,10001000\n", want: "[0] 10 s 56x111 m 12.5 m/s"},
	{name: "beside degrees", text: "id,latE7,lat,lon\na,600000000,60,10\n", want: "[a] 0 s 0x0 m 0 m/s", warnings: `the column "latE7"`},
	{name: "ogr2ogr", text: "X,Y,track_fid,track_seg_id,track_seg_point_id,time\n0,0,0,0,0,0\n50,0,0,0,1,10\n0,9,1,0,0,0\n", want: "[0 1] 10 s 50x9 m 5 m/s"},

	{name: "unused columns", text: ",id,t,x,y,speed_kmh,floor,,rssi\n0,a,0,0,0,1,2,3,4\n", want: "[a] 0 s 0x0 m 0 m/s", warnings: `f:1: not used: the column "floor", "rssi", "number 8, which has no name"`},
	{name: "heights", text: "id;x;y;Elevation (ft)\na;0;0;1,5\nb;5;0;2,5\n", want: "[a b] 0 s 5x0 m 0 m/s", warnings: "f:3: heights differ"},
	{name: "heights in words", text: "id,x,y,height\na,0,0,roof\n", want: "[a] 0 s 0x0 m 0 m/s", warnings: `the column "height"`},
	{name: "unused XML", want: "[a] 0 s 0x0 m 0 m/s", warnings: `f:2: not used: the attribute "floor", the element "tram", "boat"`,
		text: "<fcd-export><timestep time='0'>\n<vehicle id='a' x='1' y='2' lane='l' floor='3'/><tram/><boat/><tram/></timestep></fcd-export>"},

	{name: "degrees far apart", text: "id,t,x,y\na,0,10,60\na,100,10,60.01\nb,0,12,61\n", want: "they look like degrees"},
	{name: "and standing", text: "id,x,y\na,10.0001,60\nb,12,61\n", want: "[a b] 0 s 2x1 m 0 m/s", warnings: "may be degrees"},
	{name: "standing within 1", text: "id,x,y\na,10.0001,60\nb,10.5,60\n", want: "they look like degrees"},
	{name: "standing in ns-2", text: "$node_(0) set X_ 10.0001\n$node_(0) set Y_ 60\n$node_(1) set X_ 10.9\n$node_(1) set Y_ 60\n", want: "[0 1] 0 s 1x0 m 0 m/s", warnings: "may be degrees|cannot be metres"},
	{name: "moved once an hour", text: "id,t,x,y\na,0,40.1234,60\na,3600,41.1234,60\nb,0,42,61\n", want: "[a b] 3600 s 2x1 m 0.000278 m/s", warnings: "may be degrees|no node moves faster"},
	{name: "perhaps", text: "id,x,y\na,10.0001,60\nb,15,61\n", want: "[a b] 0 s 5x1 m 0 m/s", warnings: "may be degrees"},
	{name: "told to be metres", text: "id,t,x,y\na,0,10.0001,60\na,1,10.5,60\n", options: Options{Coordinates: "metres"}, want: "[a] 1 s 0x0 m 0.5 m/s"},
	{name: "named as metres", text: "id,x_m,y_m\na,10.0001,60\nb,12,61\n", want: "[a b] 0 s 2x1 m 0 m/s"},
	{name: "metres named as degrees", text: "id,lat,lng\na,0,0\nb,120,30\n", options: Options{Coordinates: "metres"}, want: "[a b] 0 s 30x120 m 0 m/s"},
	{name: "a walk in a room", text: "id,t,x,y\na,0,10.1234,60\na,2,12.1234,61\n", want: "[a] 2 s 2x1 m 1.12 m/s"},
	{name: "posts in a room", text: "id,x,y\na,1.2345,2\nb,8,6.5432\n", want: "[a b] 0 s 7x5 m 0 m/s"},
	{name: "ns-2 in degrees", text: ns2Degree, want: "they look like degrees"},
	{name: "keeps its speeds", text: ns2Degree, options: Options{Coordinates: "lonlat"}, want: "[0] 22.31 s 6x111 m 5 m/s"},
	{name: "across the 180th meridian", options: Options{Coordinates: "latlon"}, want: "[0] 10 s 50x0 m 5 m/s",
		text: "$node_(0) set X_ 60\n$node_(0) set Y_ 179.999\n$ns_ at 0 \"$node_(0) setdest 60 -179.999 5\"\n$ns_ at 10 \"$node_(0) setdest 60 179.999896 0\"\n"},
	{name: "too small", text: "0 0.1 0.1 10 0.6 0.2\n", want: "[0] 10 s 0x0 m 0.051 m/s", warnings: "cannot be metres"},
	{name: "too large", text: "id,x,y\na,0,0\nb,690000,5300000\n", want: "[a b] 0 s 690000x5300000 m 0 m/s", warnings: "690 x 5300 km"},
	{name: "too fast", text: "0 9 0 9000 0 9\n0 a 0 0\n0 b 0 0\n9 b 9000 0\n", want: "[a b] 9 s 9000x0 m 1e+03 m/s", warnings: `node "b" moves at 1000 m/s at 0 s`},
	{name: "too slow", text: "id,t,x,y\na,0,0,0\na,100000,140,0\n", want: "[a] 1e+05 s 140x0 m 0.0014 m/s", warnings: "time_ms"},

	{name: "a vehicle enters", text: ns2Late, want: "[1 2 3] 50 s 100x0 m 5 m/s", warnings: `f:4: node "2" first appears at 20 s`, at: positions{0: "1=0,0 2=7,0 3=9,0"}},
	{name: "and is sampled", text: ns2Late, options: Options{Presence: "sampled"}, want: "[1 2 3] 50 s 100x0 m 5 m/s",
		at: positions{19: "1=38,0 3=9,0", 20: "1=40,0 2=7,0 3=9,0", 23: "1=46,0 2=17,0 3=9,0", 24: "1=48,0 3=9,0"}},
	{name: "absences are stated", text: origin + absenceComment + "$node_(1) 1 2\n", options: Options{Presence: "sampled"}, want: "presence is for"},
	{name: "a stop short of the target", text: origin + "$ns_ at 0 \"$node_(1) setdest 10 3.2 10\"\n$ns_ at 1 \"$node_(1) setdest 10 3.2 0\"\n", want: "[1] 1 s 10x3 m 10 m/s"},

	{name: "GPX", text: gpxOf("<name>Ann &amp; Bo</name><type>walk</type>"+north, north), want: "[2 Ann & Bo] 10 s 0x111 m 11.1 m/s", at: positions{1717243200: "2=0,0 Ann & Bo=0,0"}},
	{name: "tracks of one name", text: gpxOf("<name>log</name>"+north, "<name><![CDATA[log]]></name>"+north), want: "[log log.2] 10 s 0x111 m 11.1 m/s", warnings: "two tracks"},
	{name: "segments", text: gpxOf(paused), want: "[1] 40 s 0x334 m 11.1 m/s", at: positions{1717243220: "1=0,167.118"}},
	{name: "sampled segments", text: gpxOf(paused), options: Options{Presence: "sampled"}, want: "[1] 40 s 0x334 m 11.1 m/s", at: positions{1717243220: "", 1717243230: "1=0,222.825"}},
	{name: "segments that overlap", text: gpxOf(north + segment(trackPoint("60", "00:05", ""))), want: "[1] 10 s 0x111 m 22.3 m/s", warnings: `f:5: segments of the track "1" overlap`},
	{name: "segments out of order", text: gpxOf(segment(trackPoint("60.002", "00:20", "")) + north), want: "[1] 20 s 0x223 m 11.1 m/s"},
	{name: "what GPX also holds", want: "[1] 10 s 0x111 m 11.1 m/s", warnings: `f:4: heights differ|no time|no fix|track 2 has no point|the element "wpt", "floor"`,
		text: strings.Replace(gpxOf(segment(
			trackPoint("60", "00:00", "<ele>5</ele><hdop>1</hdop><extensions><w:more><w:hr>90</w:hr><w:floor>2</w:floor></w:more></extensions>"),
			trackPoint("60.001", "00:10", "<ele>6</ele>"), `<trkpt lat="1" lon="1"/>`, trackPoint("0", "00:20", "<fix>none</fix>")), ""),
			"<trk>", `<wpt lat="1" lon="1"><name>pub</name></wpt><trk>`, 1)},
	{name: "a planned route", text: `<gpx><rte><rtept lat="1" lon="1"/></rte></gpx>`, want: "export a recorded track"},
	{name: "a bad time", text: gpxOf(segment(trackPoint("60", "61:00", ""))), want: "f:3: the time is"},
	{name: "a bad latitude", text: gpxOf(north, segment(trackPoint("91", "00:00", ""))), want: "f:6: longitude 10 and latitude 91"},
	{name: "a point without a segment", text: gpxOf(trackPoint("60", "00:00", "")), want: "f:3: <trkpt> is out of place"},
	{name: "GPX that is cut", text: strings.TrimSuffix(gpxOf(north), "</gpx>\n"), want: "the XML ends early"},
	{name: "GPX is not in metres", text: gpxOf(north), options: Options{Coordinates: "metres"}, want: "coordinates cannot be metres"},

	{name: "KML", text: `<?xml version="1.0"?><!-- a map --><kml xmlns="http://www.opengis.net/kml/2.2">`, want: "f: the file is KML, which Airbed does not read; convert it to GPX"},
	{name: "CORE", text: `<scenario name="a"><networks/></scenario>`, want: "CORE's XML"},
	{name: "a road network", text: `<net version="1.16"/>`, want: "a SUMO road network"},
	{name: "EEL", text: "# events\n0.0  nem:1 location gps 40.03,-74.52,3.0\n", want: "EMANE's EEL"},
	{name: "NMEA", text: "3,N*47\n$GNRMC,120000,A,6000.0,N,01000.0,E,0,0,010624,,*00\n", want: "an NMEA log"},
	{name: "SocioPatterns", text: "20 7 9\n40 7 9\n40 7 12\n", want: "SocioPatterns' contacts (t i j)"},
	{name: "with classes", text: "20\t7\t9\t1A\t1B\n60\t7\t9\t1A\t1B\n", options: Options{Format: "contacts"}, want: "convert them with awk"},
	{name: "posts are no badges", text: "0 7 9\n0 7 12\n", want: "[0 1] 0 s 0x3 m 0 m/s"},
	{name: "pcap", text: "\xd4\xc3\xb2\xa1\x02\x00\x04\x00", want: "a packet capture"},
	{name: "pcapng", text: "\n\r\r\n\x1c\x00\x00\x00\x4d\x3c\x2b\x1a", want: "a packet capture"},
	{name: "xlsx", text: "PK\x03\x04" + strings.Repeat("\x00", 26) + "[Content_Types].xml", want: "a workbook (xlsx"},
}

func TestOrdinaryFiles(t *testing.T) {
	for _, c := range ordinary {
		t.Run(c.name, func(t *testing.T) {
			trace, err := Read("f", strings.NewReader(c.text), c.options)
			if err != nil {
				if !strings.Contains(err.Error(), c.want) {
					t.Errorf("got %v, want %s", err, c.want)
				}
				return
			}
			if got := summarise(trace); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
			for at, want := range c.at {
				if got := describe(trace, at); got != want {
					t.Errorf("at %g s: got %q, want %q", at, got, want)
				}
			}
			want := strings.FieldsFunc(c.warnings, func(r rune) bool { return r == '|' })
			if len(trace.Warnings) != len(want) {
				t.Fatalf("got the warnings %q, want %q", trace.Warnings, want)
			}
			for i, warning := range trace.Warnings {
				if !strings.Contains(warning, want[i]) {
					t.Errorf("got the warning %q, want %q", warning, want[i])
				}
			}
		})
	}
}

// Each is 2024-03-14T15:04:05Z.
var spellingsOfOneTime = []string{
	"2024-03-14T15:04:05Z", "2024/3/14 15:04:05", "2024.03.14 15:04:05,000", "2024-03-14 16:04:05+01", "2024-03-14 09:34:05 -0530",
	"20240314T150405Z", "20240314150405", "14 Mar 2024 15:04:05", "14-MAR-24 15:04:05", "March 14th, 2024 at 3:04:05\u202Fpm",
	"Thu, 14 Mar 2024 15:04:05 GMT", "Thu Mar 14 16:04:05 CET 2024", "Thu Mar 14 10:04:05 -0500 2024", "14/Mar/2024:15:04:05 +0000",
	"14/03/2024 15:04:05", "3/14/2024 3:04:05 PM", "3/14/24 15:04:05", "14.03.2024 15:04:05", "15:04:05 14-03-2024", "2024-03-14 17:04:05 GMT+2",
}

func TestDates(t *testing.T) {
	for _, text := range spellingsOfOneTime {
		if trace := parse(t, "id,time,x,y\na,\""+text+"\",0,0\n", Options{}); trace.From != 1710428645 {
			t.Errorf("%s: got %s", text, moment(trace.From))
		}
	}
	for _, text := range []string{
		"03/04/2024 10:00", "14/03/24 10:00", "2024-02-30 10:00", "2024-03-14 25:00", "2024-03-14 13:00 pm", "2024-03-14 10:00 IST",
		"14 Mar 10:00", "14 Mai 2024 10:00", "2024-03-14 10:00 11:00", "10:30",
	} {
		if trace, err := Read("f", strings.NewReader("id,time,x,y\na,"+text+",0,0\n"), Options{}); err == nil {
			t.Errorf("%s: got %s", text, moment(trace.From))
		}
	}
}

// FuzzDate checks that a date with one meaning keeps it when it is written as ISO 8601.
func FuzzDate(f *testing.F) {
	for _, text := range spellingsOfOneTime {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		seconds, ok := date([]byte(text))
		if !ok || seconds < clockTimeFrom || seconds > maxTime {
			return
		}
		if again, _ := date([]byte(moment(seconds))); again != math.Floor(seconds) {
			t.Fatalf("%q is %f, but %s is %f", text, seconds, moment(seconds), again)
		}
	})
}

func TestRealMovementGetsNoNeedlessWarning(t *testing.T) {
	needed := map[string]string{"ns2/core-tutorial3-movements1.txt": "zero_speed", "one/pons-movements-first600s.one": "the rows end"}
	for _, folder := range []string{"bonnmotion", "csv", "ns2", "one", "sumo-fcd"} {
		names, err := fs.Glob(os.DirFS(testneed.Input(t, "")), folder+"/*")
		if err != nil || len(names) == 0 {
			t.Fatalf("found %q, %v", names, err)
		}
		for _, name := range names {
			for _, warning := range loadInput(t, name, Options{}).Warnings {
				if !strings.Contains(warning, cmp.Or(needed[name], "nothing is needed")) {
					t.Errorf("got the warning %q", warning)
				}
			}
		}
	}
}
