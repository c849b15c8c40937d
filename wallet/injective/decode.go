package injective

import (
	"github.com/shopspring/decimal"
	"google.golang.org/protobuf/encoding/protowire"

	"mayfly/internal/advice"
)

var errUndecodable = advice.Errorf("the saved transaction is damaged; to cancel it, %s", advice.Run(advice.Cancel))

// grantedRecords returns the records that a signed grant or extension creates, without
// their expiries.
func (s signedTx) grantedRecords() ([]record, error) {
	var d decoder
	var records []record
	body := d.field(s.Raw, 1)
	for _, packed := range d.repeated(body, 1) {
		typeURL, msg := d.unpack(packed)
		switch typeURL {
		case typeGrant:
			records = append(records, d.grantRecord(msg))
		case typeGrantAllowance:
			_, allowance := d.unpack(d.field(msg, 3))
			records = append(records, feeAllowanceRecord(d.coins(allowance, 1)))
		}
	}
	if d.failed || len(records) == 0 {
		return nil, errUndecodable
	}
	return records, nil
}

// decoder reads back the messages that messages.go writes, by the same field numbers. On
// a malformed field it sets failed and returns an empty value, so a caller checks only once.
type decoder struct{ failed bool }

// repeated returns every value of a field that holds bytes, text or a message.
func (d *decoder) repeated(p proto, wanted protowire.Number) []proto {
	var values []proto
	for len(p) > 0 {
		number, wireType, size := protowire.ConsumeField(p)
		if size < 0 {
			d.failed = true
			return nil
		}
		if number == wanted && wireType == protowire.BytesType {
			_, _, tagSize := protowire.ConsumeTag(p)
			value, _ := protowire.ConsumeBytes(p[tagSize:])
			values = append(values, value)
		}
		p = p[size:]
	}
	return values
}

// field returns the value of a field that does not repeat, or nil if it is absent.
func (d *decoder) field(p proto, wanted protowire.Number) proto {
	values := d.repeated(p, wanted)
	if len(values) == 0 {
		return nil
	}
	return values[0]
}

func (d *decoder) text(p proto, wanted protowire.Number) string { return string(d.field(p, wanted)) }

// unpack returns the two fields of an Any.
func (d *decoder) unpack(packed proto) (typeURL string, value proto) {
	return d.text(packed, 1), d.field(packed, 2)
}

func (d *decoder) coins(p proto, wanted protowire.Number) coins {
	var list coins
	for _, encoded := range d.repeated(p, wanted) {
		amount, err := decimal.NewFromString(d.text(encoded, 2))
		if err != nil {
			d.failed = true
			return nil
		}
		list = append(list, coin{Denom: d.text(encoded, 1), Amount: amount})
	}
	return list
}

// grantRecord returns the record that a MsgGrant creates.
func (d *decoder) grantRecord(msg proto) record {
	grant := d.field(msg, 3)
	typeURL, authorization := d.unpack(d.field(grant, 1))
	switch typeURL {
	case typeGenericAuthorization:
		return genericRecord(d.text(authorization, 1))
	case typeSendAuthorization:
		var recipients []string
		for _, recipient := range d.repeated(authorization, 2) {
			recipients = append(recipients, string(recipient))
		}
		return cappedSendRecord(d.coins(authorization, 1), recipients)
	default:
		d.failed = true
		return record{}
	}
}
