package suisim

import (
	"golang.org/x/crypto/blake2b"

	"mayfly/wallet/sui/bcs"
)

const multisigFlag = 3

// multisigner returns the address of a multisig of plain keys, if those that
// signed hash weigh enough.
func multisigner(serialized, hash []byte) (_ address, ok bool) {
	type member struct {
		flag, weight byte
		public       []byte
	}
	r := bcs.NewReader(serialized[1:])
	signatures := bcs.Vector(r, func() []byte { return r.Raw(1 + 64) })
	signers := r.U16()
	members := bcs.Vector(r, func() (m member) {
		m.flag = r.U8()
		m.public = r.Raw(32 + min(int(m.flag), 1))
		m.weight = r.U8()
		return m
	})
	threshold, weight := r.U16(), 0
	name := bcs.Writer{multisigFlag}
	name.U16(threshold)
	for i, m := range members {
		name = append(append(append(name, m.flag), m.public...), m.weight)
		if signers&(1<<i) == 0 {
			continue
		}
		if len(signatures) == 0 || signatures[0][0] != m.flag || !valid(m.flag, signatures[0][1:], m.public, hash) {
			return address{}, false
		}
		signatures, weight = signatures[1:], weight+int(m.weight)
	}
	return blake2b.Sum256(name), r.Err() == nil && r.Left() == 0 && len(signatures) == 0 && threshold > 0 && weight >= int(threshold)
}
