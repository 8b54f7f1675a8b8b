package trace

// graphFormats are those that give links and no movement. They are asked first.
func graphFormats() []format {
	return []format{
		{"netjson", nil, looksLikeJSON, readTopology},
		{"meshnet-lab", []string{"meshnet"}, nil, readTopology},
	}
}

// A Contact is a time during which two nodes are linked. A is less than B.
type Contact struct {
	A, B        int
	From, Until float64
}
