package state

// A decoded file takes far more memory than its text where it has many tiny elements:
// "{}" is two bytes, and the row that it stands for is about a thousand. These constants
// bound that.
const (
	// recordCost is about the size of a row, an operation, an event or an account's records.
	recordCost = 1024
	// valueCost covers any other element or field.
	valueCost = 128

	baseAllowance    = 32 << 20
	allowancePerByte = 24
	maxAllowance     = 2 << 30
)

// fitsInMemory estimates the size of a decoded file from its structure alone, and reports
// whether that is in proportion to the file's size.
func fitsInMemory(raw []byte) bool {
	const maxDepth = 64
	allowance := min(baseAllowance+allowancePerByte*int64(len(raw)), maxAllowance)

	var estimate int64
	var open []byte // This holds the brackets that enclose the present position.
	inString := false
	for i := 0; i < len(raw); i++ {
		switch c := raw[i]; {
		case inString && c == '\\':
			i++
		case c == '"':
			inString = !inString
		case inString:
			continue
		case c == '{' || c == '[':
			open = append(open, c)
			estimate += elementCost(open)
		case c == ',':
			estimate += elementCost(open)
		case (c == '}' || c == ']') && len(open) > 0:
			open = open[:len(open)-1]
		}
		if estimate > allowance || len(open) > maxDepth {
			return false
		}
	}
	return true
}

// elementCost returns the cost of one element inside some brackets.
func elementCost(open []byte) int64 {
	switch string(open) {
	case "{[", "{{", "{{{[": // These are the journal and history, the accounts, and their rows.
		return recordCost
	}
	return valueCost
}
