package leak

// layer says where some data came from: a file itself, or something that was unpacked
// or decoded from it.
type layer struct {
	file string
	// depth counts the archives and encodings around the data.
	depth int
	// derivations counts the derived texts between the file and the data. They have
	// their own limit, maxDerivations, and do not add to depth.
	derivations int
	// fileLine maps a line of the data, counted from 0, to a line of the file. It is nil
	// for a file or an archive member until searchBlocks numbers its lines.
	fileLine func(int) int
	// noWindows marks data that is known to be something other than a key, so that only
	// whole values in it are reported.
	noWindows bool
}

// wholeFile returns the place of a gap that has no particular line.
func (l layer) wholeFile() Place { return Place{File: l.file} }

// at returns the origin of a value on one of the layer's own lines.
func (l layer) at(line int) origin {
	return origin{layer: l, line: l.fileLine(line), rank: Plain}
}

// derived returns the layer of a text that was derived from this one.
func (l layer) derived(fileLine func(int) int) layer {
	l.derivations++
	l.fileLine = fileLine
	return l
}

// origin says where one value was found, and how likely it is to be a key.
type origin struct {
	layer
	line int    // in the file
	name []byte // the word before the value, if any
	rank Rank
}

func (o origin) place() Place { return Place{File: o.file, Line: o.line} }

func (o origin) withRank(rank Rank) origin {
	o.rank = rank
	return o
}

// innerLayer returns the layer of the data that the value decodes to. All of that data
// counts as being on the value's line.
func (o origin) innerLayer() layer {
	line := o.line
	inner := o.layer
	inner.depth++
	inner.fileLine = func(int) int { return line }
	return inner
}
