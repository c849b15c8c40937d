// Package leak finds what could be private keys in input of any kind. It reads the
// input as a stream, in bounded memory. It knows no elliptic curve, so it reports
// candidates: the caller derives their addresses to learn which are keys.
//
// A missed key is worse than a false candidate, so ambiguous data is read in every way
// that fits. Each candidate costs the caller some curve arithmetic, though, so data that
// is plainly something else is ranked low or skipped. Whatever could not be searched is
// returned as a Gap.
//
// Start at Search in leak.go, and then read scanner.searchContent in content.go, which
// runs every decoder. The search is recursive: what one stage decodes goes through the
// stages again, up to Limits.Nesting.
//
// # Reading and unpacking
//
//	walk.go, filename.go    files, folders and their names
//	pipe.go, cursor.go      streams that pause, and looking ahead in them
//	format.go               recognising archives and compressed data
//	unsupported.go          recognising formats that are reported instead of opened
//	unpack.go               gzip, zlib, bzip2 and tar
//	zip.go, zipstream.go    zip, by its directory and by its member headers
//	blocks.go               cutting plain data into overlapping blocks
//
// # Decoding the lines of a text
//
//	strip.go                removing colours and invisible characters
//	chars.go, line.go       splitting a line into words and tokens
//	name.go                 ranking a value by the name before it
//	token.go, integer.go    hex, base32, base58, base64, bech32 and big integers
//	wrap.go                 values that are split over lines or string literals
//	notation.go, item.go    single numbers, and the bases that they could be in
//	list.go                 arrays of numbers, and hex dumps
//	indexed.go, chardump.go bytes with their indexes, and the output of od -c
//	phrase.go, keystore.go  recovery phrases and encrypted keystores
//
// # Deriving other texts from a text
//
//	derived.go              the buffer that maps a derived text to its source lines
//	escape.go, unescape.go  backslash, URL, HTML and mail escapes
//	logs.go                 structured logs, and the mixed logs of several containers
//	reflow.go               lines cut by a terminal, word diffs and mail headers
//	columns.go              the columns of tables and CSV files
//
// # Searching bytes
//
//	decoded.go              what to do with the bytes that a decoder gave
//	binary.go               finding random-looking regions in binary data
//	windows.go              trying every 32 bytes of those regions, last of all
//
// scanner.go holds the state of a search, and origin.go tracks where data came from.
package leak
