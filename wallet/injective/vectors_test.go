package injective

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/signer/core/apitypes"
	"github.com/shopspring/decimal"

	"mayfly/internal/testkit/vectors"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
)

type txVector struct {
	Sequence, AccountNumber, TimeoutHeight uint64
	Fee                                    struct {
		Amount  coins
		Gas     uint64 `json:",string"`
		Granter string
	}
	TypedData   *apitypes.TypedData
	TxRaw, Hash string
}

type vectorFile struct {
	ChainID, OwnerSecret, Owner, OwnerHex string
	Keys                                  session.Values

	GrantDirect, FeeGrantDirect, ExecByKey1, RevokeDirect         txVector
	GrantEip712, RevokeEip712, CappedGrantEip712, FeeRevokeEip712 txVector

	Listing, FeeListing pageReply
	TypedListing        []listedRecord
}

const (
	secret1 = "0x0000000000000000000000000000000000000000000000000000000000000001"
	secret2 = "0x0000000000000000000000000000000000000000000000000000000000000002"
	third   = "inj1ux4cz30hu4wujv74rgvv0yleqx36pvnky9f3un"
)

func secretOf(t *testing.T, hexDigits string) keyring.Secret {
	t.Helper()
	secret, err := keyring.NewSecret(keyring.Secp256k1, common.FromHex(hexDigits))
	if err != nil {
		t.Fatal(err)
	}
	return secret
}

func TestTransactionVectors(t *testing.T) {
	v := vectors.Load[vectorFile](t, "injective")
	one := parties{Granter: v.Owner, Grantee: v.Keys[secret1]}
	two := parties{Granter: v.Owner, Grantee: v.Keys[secret2]}
	at := func(second int) *time.Time { return new(time.Date(2026, 12, 18, 4, 3, second, 0, time.UTC)) }
	wei := func(n int64) coins { return coins{{inj, decimal.NewFromInt(n)}} }
	orders := exchangeTypes("BatchUpdateOrders")
	for name, c := range map[string]struct {
		txVector
		secret   string
		messages []message
	}{
		"grant":              {v.GrantDirect, v.OwnerSecret, []message{newMsgGrant(one, newSendAuthorization(wei(1000), nil), at(36))}},
		"fee grant":          {v.FeeGrantDirect, v.OwnerSecret, []message{newMsgGrantAllowance(one, wei(1e18), at(36)), newMsgGrantAllowance(two, wei(1e18), at(36))}},
		"exec":               {v.ExecByKey1, secret1, []message{newMsgExec(one.Grantee, newMsgSend(v.Owner, third, wei(300)...))}},
		"revoke":             {v.RevokeDirect, v.OwnerSecret, []message{newMsgRevoke(one, typeSend)}},
		"typed grant":        {v.GrantEip712, v.OwnerSecret, []message{newMsgGrant(two, newGenericAuthorization(orders[0]), at(38)), newMsgGrant(two, newGenericAuthorization(orders[1]), at(38))}},
		"typed revoke":       {v.RevokeEip712, v.OwnerSecret, []message{newMsgRevoke(two, orders[0])}},
		"typed capped grant": {v.CappedGrantEip712, v.OwnerSecret, []message{newMsgGrant(parties{Granter: v.Owner, Grantee: third}, newSendAuthorization(wei(77), nil), nil)}},
		"typed fee revoke":   {v.FeeRevokeEip712, v.OwnerSecret, []message{newMsgRevokeAllowance(one)}},
	} {
		t.Run(name, func(t *testing.T) {
			tx := transaction{
				chainID: v.ChainID, accountNumber: c.AccountNumber, sequence: c.Sequence, timeoutHeight: c.TimeoutHeight,
				messages: c.messages, gas: c.Fee.Gas, fee: c.Fee.Amount, feeGranter: c.Fee.Granter,
			}
			key, err := wallet.NewLocal(secretOf(t, c.secret))
			if err != nil {
				t.Fatal(err)
			}
			got, err := tx.signDirect(key)
			if c.TypedData != nil {
				const sepolia = 11155111
				if data := tx.typedData(sepolia); !reflect.DeepEqual(&data, c.TypedData) {
					t.Errorf("typed data\n got %+v\nwant %+v", data, *c.TypedData)
				}
				got, err = tx.signTyped(t.Context(), key, sepolia)
			}
			if err != nil || hex.EncodeToString(got.Raw) != c.TxRaw || got.hash() != c.Hash {
				t.Errorf("got %x, %v\nwant %s", got.Raw, err, c.TxRaw)
			}
		})
	}
}

func TestAddressVectors(t *testing.T) {
	v := vectors.Load[vectorFile](t, "injective")
	id := identity()
	for secret, want := range v.Keys {
		if got, err := id.KeyOf(secretOf(t, secret)); got != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
	for _, typed := range []string{v.Owner, strings.ToUpper(v.Owner), v.OwnerHex, " " + strings.ToLower(v.OwnerHex)} {
		if got, err := id.ParseOwner(typed); got != v.Owner || id.InWallet(got) != v.OwnerHex {
			t.Errorf("%q gave %s, %v", typed, got, err)
		}
	}
	for typed, want := range map[string]string{
		v.Owner[:len(v.Owner)-1] + "q":                  "checksum",
		strings.Replace(v.OwnerHex, "f39F", "F39F", 1):  "checksum",
		"cosmos17w0adeg64ky0daxwd2ugyuneellmjgnxramjtq": "not an address",
		v.OwnerSecret: "private key",
	} {
		if _, err := id.ParseOwner(typed); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), typed) {
			t.Errorf("%q gave %v, want %q", typed, err, want)
		}
	}
}

func TestListingVectors(t *testing.T) {
	v := vectors.Load[vectorFile](t, "injective")
	var got []string
	for _, e := range slices.Concat(v.Listing.Grants, v.TypedListing) {
		r := parseAuthorization(e.Authorization)
		got = append(got, r.Type+" "+r.remaining.String())
	}
	for _, e := range v.FeeListing.Allowances {
		r := parseFeeAllowance(e.Allowance)
		got = append(got, r.permissionName()+" "+r.remaining.String()+" "+r.expires.Format(time.TimeOnly))
	}
	want := []string{
		"/injective.exchange.v1beta1.MsgBatchUpdateOrders ", "/injective.exchange.v2.MsgBatchUpdateOrders ",
		typeSend + " 0.0000000000000007 inj", typeSend + " 0.000000000000000077 inj",
		"/cosmos.staking.v1beta1.MsgDelegate ", "/cosmwasm.wasm.v1.MsgExecuteContract ",
		"/injective.exchange.v2.MsgCancelSpotOrder ", "/injective.wasmx.v1.MsgExecuteContractCompat ",
		"pay-fees 1 inj 04:03:36", "pay-fees 0.999872 inj 04:03:36",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

// Whatever a node lists makes a live row that can be stored.
func FuzzRecord(f *testing.F) {
	for _, e := range vectors.Load[vectorFile](f, "injective").TypedListing {
		f.Add([]byte(e.Authorization))
	}
	f.Add([]byte(`{"@type":"/cosmos.bank.v1beta1.SendAuthorization","spend_limit":[{"denom":"inj","amount":"1e999999999"}]}`))
	f.Fuzz(func(t *testing.T, raw []byte) {
		for _, r := range []record{parseAuthorization(raw), parseFeeAllowance(raw)} {
			s := (&client{}).sessionOf(third, []record{r}, session.Session{})
			stored, err := json.Marshal(s)
			if err != nil || len(stored) > 20*len(raw)+2000 || !bytes.Contains(stored, []byte(`"active"`)) || s.Permissions[0].Name == "" {
				t.Errorf("%s gave %s, %v", raw, stored, err)
			}
		}
	})
}
