package suisim

import (
	"crypto/elliptic"
	"errors"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/internal/testkit/vectors"
)

type vector struct {
	Name, Digest string
	Bytes        []byte `json:"bytes_base64"`
	Signatures   []struct{ Signature []byte }
	Data         struct {
		Sender           address
		Inputs, Commands []struct{}
		Gas              struct {
			Owner  address
			Budget uint64 `json:",string"`
		}
	}
}

func transactions(t testing.TB) []vector {
	return vectors.Load[struct{ Transactions []vector }](t, "sui").Transactions
}

func TestTheSDKsTransactionsDecodeAndVerify(t *testing.T) {
	for _, v := range transactions(t) {
		tx, err := decodeTransaction(v.Bytes)
		if err != nil {
			t.Fatalf("%s: %v", v.Name, err)
		}
		if d := v.Data; tx.digest() != v.Digest || tx.sender != d.Sender || tx.payer != d.Gas.Owner || tx.budget != d.Gas.Budget ||
			len(tx.inputs) != len(d.Inputs) || len(tx.commands) != len(d.Commands) {
			t.Errorf("%s was read as %+v", v.Name, tx)
		}
		var signatures [][]byte
		for _, s := range v.Signatures {
			signatures = append(signatures, s.Signature)
		}
		if err := tx.verify(signatures); err != nil {
			t.Errorf("%s: %v", v.Name, err)
		}
		if tx.verify(signatures[1:]) == nil || tx.verify(append([][]byte{withOtherS(signatures[0])}, signatures[1:]...)) == nil {
			t.Errorf("%s passed with a signature missing or altered", v.Name)
		}
		tx.sender[0]++
		if tx.verify(signatures) == nil {
			t.Errorf("%s passed for another sender", v.Name)
		}
	}
}

// withOtherS gives an ECDSA signature's high twin, and spoils an Ed25519 one.
func withOtherS(signature []byte) []byte {
	order, twin := crypto.S256().Params().N, slices.Clone(signature)
	if signature[0] == 2 {
		order = elliptic.P256().Params().N
	}
	new(big.Int).Sub(order, new(big.Int).SetBytes(signature[33:65])).FillBytes(twin[33:65])
	return twin
}

func FuzzDecodeTransaction(f *testing.F) {
	for _, v := range transactions(f) {
		f.Add(v.Bytes)
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		if _, err := decodeTransaction(raw); err != nil {
			return
		}
		for _, changed := range [][]byte{raw[:len(raw)-1], append(slices.Clone(raw), 0)} {
			if _, err := decodeTransaction(changed); err == nil {
				t.Errorf("%x and %x both decode", raw, changed)
			}
		}
	})
}

func start(t *testing.T) *Service {
	s, err := Start(Options{AddressBalance: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// calling builds one call, paid from the address balance. An argument is a
// shared object or a pure value.
func (s *Service) calling(sender, pkg address, function string, types []string, args ...any) *transaction {
	w := s.head()
	tx := &transaction{raw: encode(randomAddress()), sender: sender, payer: sender, price: gasPrice, budget: 1e8, firstEpoch: &w.epoch, lastEpoch: &w.epoch}
	c := command{tag: moveCall, pkg: pkg, function: function, types: types}
	for i, arg := range args {
		in := input{kind: pureInput}
		if o, ok := arg.(object); ok {
			in = input{kind: sharedInput, reference: reference{id: o.id, version: o.sharedAt}, mutable: o.id != clockID}
		} else {
			in.pure = encode(arg)
		}
		tx.inputs, c.args = append(tx.inputs, in), append(c.args, argument{tag: inputArg, index: uint16(i)})
	}
	tx.commands = []command{c}
	return tx
}

func TestTheContractsRefuseWhatTheRealOnesDo(t *testing.T) {
	s, stranger, key := start(t), address{7}, make([]byte, 32)
	s.Fund(stranger, 0, 1e9)
	id, err := s.Activate(s.dapp, address{9}, time.Hour)
	err = errors.Join(err, s.AddDelegate(Delegate{Public: key}))
	if err != nil {
		t.Fatal(err)
	}
	w, dappKey := s.head(), []string{"0x" + s.dapp.key()}
	own, _ := s.memwal.accountOf(w, s.owner)
	hub, storage, now := w.objects[s.dubhe.hub], w.objects[id], w.objects[clockID]
	acct, reg := w.objects[own.ID], w.objects[s.memwal.registry]
	activate := func(sender, key address, ms uint64) *transaction {
		return s.calling(sender, s.dubhe.origin, "dapp_system::activate_session", dappKey, hub, storage, key, ms, now)
	}
	memwal := func(sender address, function string, args ...any) *transaction {
		return s.calling(sender, s.memwal.origin, "account::"+function, nil, args...)
	}
	for want, tx := range map[string]*transaction{
		"not_canonical_owner":         activate(stranger, address{8}, 60_000),
		"invalid_session_key":         activate(s.owner, s.owner, 60_000),
		"invalid_session_duration":    activate(s.owner, stranger, 59_999),
		"no_permission":               s.calling(stranger, s.dubhe.origin, "dapp_system::deactivate_session", dappKey, hub, storage),
		"dapp_key_mismatch":           s.calling(s.owner, s.dubhe.origin, "dapp_system::deactivate_session", []string{typeSUI}, hub, storage),
		"Arity mismatch":              s.calling(s.owner, s.dubhe.origin, "dapp_system::deactivate_session", dappKey, storage),
		"user_storage_already_exists": s.calling(s.owner, s.dapp.Package, "user_storage_init::init_user_storage", nil, hub, w.objects[s.dapp.Storage]),
		"code: 0":                     memwal(s.owner, "add_delegate_key", acct, reg, key, "", now),
		"code: 1":                     memwal(s.owner, "remove_delegate_key", acct, reg, key[1:]),
		"code: 3":                     memwal(s.owner, "create_account", reg, now),
		"code: 4":                     memwal(stranger, "remove_delegate_key", acct, reg, key),
		"code: 5":                     memwal(s.owner, "add_delegate_key", acct, reg, key[1:], "", now),
		"code: 10":                    memwal(s.owner, "add_delegate_key", acct, reg, key, strings.Repeat("x", 65), now),
		"code: 11":                    memwal(s.owner, "reactivate_account", acct, reg),
		"Invalid command argument":    memwal(s.owner, "add_delegate_key", acct, key, stranger, "", now), // the first generation's list
	} {
		if err := w.validate(tx, s.chainID); err != nil {
			t.Fatalf("%s: %v", want, err)
		}
		r := w.execute(tx, s.now())
		if f := r.effects.failure; f == nil || !strings.Contains(f.message, want) || strings.HasPrefix(want, "code") && !strings.HasSuffix(f.message, want) {
			t.Errorf("want %s, got %v", want, f)
		}
		if r.balances[tx.sender] >= w.balances[tx.sender] || r.effects.events != nil {
			t.Errorf("%s cost nothing, or left events", want)
		}
	}
}

func TestWhatIsRefusedBeforeItRuns(t *testing.T) {
	s := start(t)
	for want, spoil := range map[string]func(*transaction){
		"reference gas price":         func(tx *transaction) { tx.price-- },
		"gas budget":                  func(tx *transaction) { tx.budget = 1 },
		"expired":                     func(tx *transaction) { tx.lastEpoch = new(uint64(0)) },
		"chain ID":                    func(tx *transaction) { tx.chain = randomDigest() },
		"ValidDuring":                 func(tx *transaction) { tx.firstEpoch = nil },
		"available amount":            func(tx *transaction) { tx.payer = address{7} },
		"initial version":             func(tx *transaction) { tx.inputs[0].version++ },
		"more than once":              func(tx *transaction) { tx.inputs[1] = tx.inputs[0] },
		"unavailable for consumption": func(tx *transaction) { tx.payment = []reference{{id: address{7}}} },
	} {
		tx := s.calling(s.owner, s.memwal.origin, "account::create_account", nil, s.head().objects[s.memwal.registry], s.head().objects[clockID])
		spoil(tx)
		if err := s.head().validate(tx, s.chainID); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
