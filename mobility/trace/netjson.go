package trace

import (
	"slices"
	"strings"
)

// readJSONTopology reads a NetJSON NetworkGraph or a meshnet-lab file. They differ only in the names
// of their fields.
func readJSONTopology(l *loader) error {
	graph, err := readJSONGraph(l)
	if err != nil {
		return err
	}
	l.trace.Format = "meshnet-lab"
	if string(graph["type"].scalar()) == "NetworkGraph" {
		l.trace.Format = "netjson"
	}
	r := newTopologyReader(l)
	r.metric, r.protocol = strings.ToUpper(string(graph["metric"].scalar())), strings.ToLower(string(graph["protocol"].scalar()))
	r.declares = graph["nodes"].given()
	if err := l.eachObject("a node", graph["nodes"], r.readNode); err != nil {
		return err
	}
	if err := l.eachObject("a link", graph["links"], func(o object) error { return r.readLink(o, listedOneWay) }); err != nil {
		return err
	}
	return r.keep()
}

var geoJSONTypes = []string{"FeatureCollection", "Feature", "GeometryCollection", "Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon"}

func readJSONGraph(l *loader) (object, error) {
	whole, err := readJSON(l)
	if err != nil {
		return nil, err
	}
	graph, err := l.object("a topology", whole)
	if collection := graph["collection"]; err == nil && collection.given() {
		count := 0
		err = l.eachObject("a graph", collection, func(o object) error { graph, count = o, count+1; return nil })
		if err == nil && count != 1 {
			err = l.errorAt(collection.line, "the collection has %d members; save one NetworkGraph as a file of its own", count)
		}
	}
	switch {
	case err != nil:
		return nil, err
	case slices.Contains(geoJSONTypes, string(graph["type"].scalar())):
		return nil, l.errorAt(whole.line, "this is GeoJSON, which is not read; save links as NetJSON or GraphML, or positions as CSV with the columns node,time,lat,lon")
	case !graph["links"].given():
		return nil, l.errorAt(whole.line, `the JSON has no "links", so it is neither a NetJSON NetworkGraph nor a meshnet-lab topology`)
	}
	return graph, nil
}
