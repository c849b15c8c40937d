package injective

import (
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

// proto is an encoded protobuf message. Each method returns the message with one more
// field, whose number is the first argument. Zero values are left out, as protobuf's
// canonical encoding requires.
type proto []byte

func (p proto) bytes(field protowire.Number, value []byte) proto {
	if len(value) == 0 {
		return p
	}
	p = protowire.AppendTag(p, field, protowire.BytesType)
	return protowire.AppendBytes(p, value)
}

func (p proto) text(field protowire.Number, value string) proto {
	return p.bytes(field, []byte(value))
}

func (p proto) number(field protowire.Number, value uint64) proto {
	if value == 0 {
		return p
	}
	p = protowire.AppendTag(p, field, protowire.VarintType)
	return protowire.AppendVarint(p, value)
}

// coins adds a repeated Coin, which is {1: denom, 2: amount}.
func (p proto) coins(field protowire.Number, list coins) proto {
	for _, c := range list {
		p = p.bytes(field, proto{}.text(1, c.Denom).text(2, c.Amount.String()))
	}
	return p
}

// time adds a Timestamp, which is {1: seconds, 2: nanoseconds}, unless t is nil.
func (p proto) time(field protowire.Number, t *time.Time) proto {
	if t == nil {
		return p
	}
	return p.bytes(field, proto{}.number(1, uint64(t.Unix())).number(2, uint64(t.Nanosecond())))
}

// packed adds an Any, which is {1: type URL, 2: value}.
func (p proto) packed(field protowire.Number, typeURL string, value proto) proto {
	return p.bytes(field, proto{}.text(1, typeURL).bytes(2, value))
}

// messages adds each message as an Any.
func (p proto) messages(field protowire.Number, list ...message) proto {
	for _, m := range list {
		p = p.packed(field, m.typeURL(), m.encode())
	}
	return p
}
