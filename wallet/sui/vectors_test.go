package sui

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"
	"testing"

	"mayfly/internal/testkit/vectors"
	"mayfly/keyring"
	"mayfly/wallet/sui/bcs"
)

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

type suiVectors struct {
	Keys []struct {
		Scheme, Bech32 string
		Flag           int
		Secret         hexBytes `json:"secret_hex"`
		Address        Address
	}
	Mnemonic struct {
		Derived []struct{ Scheme, Path string }
	}
	ULEB128 []struct {
		Value int
		Hex   hexBytes
	}
	Pure []struct {
		Type string
		BCS  hexBytes `json:"bcs_hex"`
	}
	TypeTags []struct {
		Type string
		BCS  hexBytes `json:"bcs_hex"`
	} `json:"type_tags"`
	Transactions []struct {
		Name, Digest string
		Bytes        []byte   `json:"bytes_base64"`
		Hash         hexBytes `json:"signing_hash_hex"`
		Signatures   []struct {
			Scheme    string
			Signature []byte
		}
	}
	Fields []struct {
		Parent, ID Address
		Type       string   `json:"key_type"`
		Name       hexBytes `json:"key_bcs_hex"`
	} `json:"dynamic_field_ids"`
	Budgets []struct {
		Computation, Storage, Rebate, Price, Budget Mist `json:",string"`
	} `json:"gas_budget"`
}

func loadVectors(t *testing.T) (suiVectors, map[string]keyring.Secret) {
	v, secrets := vectors.Load[suiVectors](t, "sui"), map[string]keyring.Secret{}
	if slices.Contains([]int{len(v.Keys), len(v.ULEB128), len(v.Pure), len(v.TypeTags), len(v.Transactions), len(v.Fields), len(v.Budgets)}, 0) {
		t.Fatal("a section of the vectors is empty")
	}
	for _, k := range v.Keys {
		secret, err := keyring.NewSecret(schemes[k.Flag], k.Secret)
		if err != nil {
			t.Fatal(err)
		}
		secrets[k.Scheme] = secret
	}
	return v, secrets
}

func TestKeyVectors(t *testing.T) {
	v, secrets := loadVectors(t)
	for _, k := range v.Keys {
		if owner, err := Identity().OwnerOf(secrets[k.Scheme]); err != nil || owner != k.Address.String() {
			t.Errorf("%s: address %s, %v", k.Scheme, owner, err)
		}
		if got := SecretText(secrets[k.Scheme]); got != k.Bech32 {
			t.Errorf("%s: exported as %s", k.Scheme, got)
		}
	}
	for scheme, secret := range secrets {
		if path := phrasePath(secret.Kind(), 0); !slices.Contains(v.Mnemonic.Derived, struct{ Scheme, Path string }{scheme, path}) {
			t.Errorf("%s: %s is not the SDK's path", scheme, path)
		}
	}
}

func TestSignatureVectors(t *testing.T) {
	v, secrets := loadVectors(t)
	for _, tx := range v.Transactions {
		if hash := signingHash(tx.Bytes); !bytes.Equal(hash[:], tx.Hash) || digestOf(tx.Bytes) != tx.Digest {
			t.Errorf("%s: hash %x, digest %s", tx.Name, hash, digestOf(tx.Bytes))
		}
		for _, s := range tx.Signatures {
			if got, err := sign(secrets[s.Scheme], tx.Bytes); err != nil || !bytes.Equal(got, s.Signature) {
				t.Errorf("%s by %s: %s, %v", tx.Name, s.Scheme, base64.StdEncoding.EncodeToString(got), err)
			}
		}
	}
}

func TestEncodingVectors(t *testing.T) {
	v, _ := loadVectors(t)
	for _, n := range v.ULEB128 {
		var w bcs.Writer
		w.Len(n.Value)
		if read := bcs.NewReader(append(slices.Clone(n.Hex), make([]byte, n.Value)...)).Len(); !bytes.Equal(w, n.Hex) || read != n.Value {
			t.Errorf("ULEB128 %d: wrote %x, read %d", n.Value, w, read)
		}
	}
	ours := map[string]Input{"u64": PureU64(1<<64 - 1), "address": PureAddress(Clock.ID), "0x1::string::String": PureString("café")}
	for _, p := range v.Pure {
		if in, used := ours[p.Type]; used && in.encoded != pure("", p.BCS).encoded {
			t.Errorf("pure %s: %x", p.Type, in.encoded)
		}
	}
	for _, tag := range v.TypeTags {
		if got, err := ParseType(tag.Type); err != nil || !bytes.Equal(got.tag, tag.BCS) {
			t.Errorf("type %s: %x, %v", tag.Type, got.tag, err)
		}
	}
	for _, f := range v.Fields {
		if typ, err := ParseType(f.Type); err != nil || FieldID(f.Parent, typ, f.Name) != f.ID {
			t.Errorf("field id for %s: %v", f.Type, err)
		}
	}
	for _, b := range v.Budgets {
		if got := (gasCost{ComputationCost: b.Computation, StorageCost: b.Storage, StorageRebate: b.Rebate}).budget(b.Price); got != b.Budget {
			t.Errorf("budget %d, want %d", got, b.Budget)
		}
	}
}

func repeated(b byte) Address { return Address(bytes.Repeat([]byte{b}, 32)) }

// The other two vectors use sponsors, MergeCoins and MakeMoveVec, which we never send.
func TestTransactionVectors(t *testing.T) {
	v, secrets := loadVectors(t)
	first, second := v.Keys[0].Address, v.Keys[1].Address
	object, pkg := Shared{repeated(0xb1), 349180}, repeated(0xa1)
	coins := []objectRef{{repeated(0xc1), 7, "4vJ9JU1bJJE96FWSJKvHsmmFADCg4gpZQff4P3bkLKi"}, {repeated(0xc2), 900000001, "8qbHbw2BbbTHBW1sbeqakYXVKRQM8Ne7pLK7m6CVfeR"}}
	paying := func(coins []objectRef, nonce uint32) gasData {
		return gasData{coins: coins, price: 1000, budget: 5000000, epoch: 1300, chainID: chainIDs[Testnet], nonce: nonce}
	}
	revoke := func(b byte) Call {
		return Call{Package: pkg, Module: "session", Function: "revoke", Args: []Input{object.Write(), PureAddress(repeated(b))}}
	}
	send := Draft{Sender: first, Send: 1000000, To: second}

	// The SDK's script declared the recipient before the call's inputs.
	grant := &transaction{sender: first, gas: paying(coins, 0), inputs: []Input{PureAddress(second)}}
	key, _ := ParseType(fmt.Sprint(repeated(0xa0), "::app::Key"))
	grant.moveCall(Call{Package: pkg, Module: "session", Function: "grant", TypeArgs: []Type{key}, Args: []Input{
		object.Write(), PureAddress(second), PureBytes(secrets["ed25519"].Public()), PureString("café"), PureU64(3600000), Clock.Read(),
	}})
	grant.transfer([]argument{grant.splitGas(50000000)}, second)

	// Ours always expire, and this vector does not.
	transfer := send.build(spendable{}, paying(coins[:1], 0)).bytes()
	built := map[string][]byte{
		"transfer":                     append(transfer[:len(transfer)-9], 0),
		"grant_and_fund":               grant.bytes(),
		"batch_revoke_address_balance": Draft{Sender: second, Calls: []Call{revoke(0xd1), revoke(0xd2)}}.build(spendable{}, paying(nil, 3735928559)).bytes(),
		"withdraw_and_send":            send.build(spendable{}, paying(nil, 2)).bytes(),
	}
	for _, tx := range v.Transactions {
		if got, ours := built[tx.Name]; ours && !bytes.Equal(got, tx.Bytes) {
			t.Errorf("%s:\n got %x\nwant %x", tx.Name, got, tx.Bytes)
		}
		delete(built, tx.Name)
	}
	if len(built) > 0 {
		t.Errorf("%d transactions have no vector", len(built))
	}
}
