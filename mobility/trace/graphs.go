package trace

// graphFormats are those that give links and no movement. They are asked first.
func graphFormats() []format {
	return []format{
		{"netjson", nil, looksLikeJSON, readJSONTopology},
		{"meshnet-lab", []string{"meshnet"}, nil, readJSONTopology},
		{"graphml", nil, looksLikeGraphML, readGraphML},
		{"one-events", []string{"one-conn"}, looksLikeONEEvents, readONEEvents},
		{"contacts", []string{"haggle"}, looksLikeContactTable, readContactTable},
	}
}

// indexes gives each node its place in the trace, which it settles.
func (l *loader) indexes() map[*node]int {
	l.sortNodes()
	index := make(map[*node]int, len(l.trace.nodes))
	for i, n := range l.trace.nodes {
		index[n] = i
	}
	return index
}
