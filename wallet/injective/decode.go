package injective

import (
	"errors"

	"github.com/shopspring/decimal"
	"google.golang.org/protobuf/encoding/protowire"
)

var errUnreadable = errors.New("the saved transaction cannot be read; 'mayfly cancel' ends it")

// decoder reads back the messages that messages.go writes. After a malformed field
// it sets failed and returns empty values, so that a caller checks only once.
type decoder struct{ failed bool }

// all returns every value of a field that holds bytes, text or a message.
func (d *decoder) all(p proto, field protowire.Number) []proto {
	var values []proto
	for len(p) > 0 {
		number, kind, size := protowire.ConsumeField(p)
		if size < 0 {
			d.failed = true
			return nil
		}
		if number == field && kind == protowire.BytesType {
			_, _, tagSize := protowire.ConsumeTag(p)
			value, _ := protowire.ConsumeBytes(p[tagSize:])
			values = append(values, value)
		}
		p = p[size:]
	}
	return values
}

// one returns a field that does not repeat, or nil if it is absent.
func (d *decoder) one(p proto, field protowire.Number) proto {
	values := d.all(p, field)
	if len(values) == 0 {
		return nil
	}
	return values[0]
}

// unpack opens a google.protobuf.Any.
func (d *decoder) unpack(packed proto) (typeURL string, value proto) {
	return string(d.one(packed, 1)), d.one(packed, 2)
}

func (d *decoder) coins(p proto, field protowire.Number) coins {
	var list coins
	for _, c := range d.all(p, field) {
		amount, err := decimal.NewFromString(string(d.one(c, 2)))
		if err != nil {
			d.failed = true
			return nil
		}
		list = append(list, coin{Denom: string(d.one(c, 1)), Amount: amount})
	}
	return list
}

// authorization reads the record that a MsgGrant writes.
func (d *decoder) authorization(msgGrant proto) record {
	grant := d.one(msgGrant, 3)
	typeURL, terms := d.unpack(d.one(grant, 1))
	switch typeURL {
	case typeGeneric:
		return generic(string(d.one(terms, 1)))
	case typeCappedSend:
		var receivers []string
		for _, receiver := range d.all(terms, 2) {
			receivers = append(receivers, string(receiver))
		}
		return sending(d.coins(terms, 1), receivers)
	}
	d.failed = true
	return record{}
}

// records returns those that a signed grant or extension writes, without their expiries.
func (s signed) records() ([]record, error) {
	var d decoder
	var records []record
	body := d.one(s.Raw, 1)
	for _, packed := range d.all(body, 1) {
		switch typeURL, value := d.unpack(packed); typeURL {
		case typeGrant:
			records = append(records, d.authorization(value))
		case typeGrantFees:
			_, allowance := d.unpack(d.one(value, 3))
			records = append(records, paying(d.coins(allowance, 1)))
		}
	}
	if d.failed || len(records) == 0 {
		return nil, errUnreadable
	}
	return records, nil
}
