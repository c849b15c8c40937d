package suisim

import (
	"crypto/ed25519"

	"golang.org/x/crypto/blake2b"

	"mayfly/wallet/sui/bcs"
)

// multisig is a decoded multisig signature whose members are all single keys.
type multisig struct {
	signatures [][]byte // each a flag and 64 bytes, in the order of members
	signers    uint16   // a bitmap of the members who signed
	members    []multisigMember
	threshold  uint16
}

type multisigMember struct {
	flag   byte
	public []byte
	weight byte
}

func decodeMultisig(serialized []byte) (multisig, bool) {
	var m multisig
	r := bcs.NewReader(serialized[1:])
	m.signatures = bcs.Vector(r, func() []byte { return r.Raw(1 + signatureSize) })
	m.signers = r.U16()
	m.members = bcs.Vector(r, func() multisigMember { return decodeMember(r) })
	m.threshold = r.U16()
	return m, r.Err() == nil && r.Left() == 0
}

func decodeMember(r *bcs.Reader) multisigMember {
	member := multisigMember{flag: r.U8()}
	if member.flag == ed25519Flag {
		member.public = r.Raw(ed25519.PublicKeySize)
	} else {
		member.public = r.Raw(compressedKeySize)
	}
	member.weight = r.U8()
	return member
}

// address derives the multisig's address from its threshold and members.
func (m multisig) address() address {
	w := bcs.Writer{multisigFlag}
	w.U16(m.threshold)
	for _, member := range m.members {
		w.U8(member.flag)
		w.Raw(member.public)
		w.U8(member.weight)
	}
	return blake2b.Sum256(w)
}

// verify reports whether every signature of hash is valid, and their weights together
// reach the threshold.
func (m multisig) verify(hash []byte) bool {
	remaining := m.signatures
	weight := 0
	for i, member := range m.members {
		if m.signers&(1<<i) == 0 {
			continue
		}
		if len(remaining) == 0 {
			return false
		}
		signature := remaining[0]
		remaining = remaining[1:]
		if signature[0] != member.flag || !verifySingle(member.flag, signature[1:], member.public, hash) {
			return false
		}
		weight += int(member.weight)
	}
	return len(remaining) == 0 && m.threshold > 0 && weight >= int(m.threshold)
}
