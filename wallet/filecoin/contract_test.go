package filecoin

import (
	"encoding/json"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"
	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
	"mayfly/internal/testkit/vectors"
)

type vectorArgs struct {
	User, Signer   common.Address
	Expiry, Origin string
	Permission     permission
	Permissions    []permission
}

func (a vectorArgs) update() update {
	expiry, _ := new(big.Int).SetString("0"+a.Expiry, 10)
	return update{Key: a.Signer, Expiry: saturate(expiry), Permissions: a.Permissions, Origin: a.Origin}
}

type vectorFile struct {
	Owner    common.Address
	Networks map[string]struct {
		ChainID, GenesisTimestamp uint64
		Registry, Multicall3      common.Address
	}
	Permissions []struct {
		Status, TypeString string
		Hash               common.Hash
	}
	Calls []struct {
		Name, Function string
		Args           vectorArgs
		Calldata       hexutil.Bytes
	}
	Logs []struct {
		Topics  []common.Hash
		Data    hexutil.Bytes
		Decoded vectorArgs
	}
}

func TestVectors(t *testing.T) {
	v := vectors.Load[vectorFile](t, "filecoin")
	if len(v.Permissions) != len(namedPermissions) || len(v.Calls) == 0 || len(v.Logs) == 0 {
		t.Fatal("vectors are missing")
	}
	for _, d := range publicDeployments {
		if n := v.Networks[d.network.Name]; n.ChainID != d.chainID || n.GenesisTimestamp != d.genesisTime || n.Registry != d.registry || n.Multicall3 != multicall3 {
			t.Errorf("%s is %+v, want %+v", d.network.Name, d, n)
		}
	}
	for i, p := range v.Permissions {
		if namedPermissions[i] != permission(p.Hash) || crypto.Keccak256Hash([]byte(p.TypeString)) != p.Hash ||
			!strings.HasPrefix(p.TypeString, strings.TrimSuffix(namedPermissions[i].String(), "Legacy")+"(") || slices.Contains(warmStoragePermissions, namedPermissions[i]) != (p.Status == "current") {
			t.Errorf("%s is not the %s id of %s", namedPermissions[i], p.Status, p.TypeString)
		}
	}
	for _, c := range v.Calls {
		u := c.Args.update()
		got := u.calldata(c.Function == "loginAndFund")
		if c.Function == "authorizationExpiry" {
			got = slot{key: c.Args.Signer, id: c.Args.Permission}.expiryCalldata(c.Args.User)
		}
		if u.Expiry > maxTimestamp { // Mayfly reads such a grant, but never makes one
			if read, err := decodeUpdate(c.Calldata[4:]); err != nil || !reflect.DeepEqual(read, u) {
				t.Errorf("%s: read %+v, %v", c.Name, read, err)
			}
		} else if !slices.Equal(got, c.Calldata) {
			t.Errorf("%s: got %x", c.Name, got)
		}
	}
	for _, log := range v.Logs {
		if !slices.Equal(log.Topics, []common.Hash{authorizationsUpdatedTopic, (&client{owner: v.Owner}).ownerTopic()}) {
			t.Errorf("the filter does not match %v", log.Topics)
		}
		if got, err := decodeUpdate(log.Data); err != nil || !reflect.DeepEqual(got, log.Decoded.update()) {
			t.Errorf("got %+v, %v; want %+v", got, err, log.Decoded)
		}
	}
}

func TestAggregateAgreesWithGoEthereum(t *testing.T) {
	type question struct {
		Target       common.Address
		AllowFailure bool
		CallData     []byte
	}
	word := rapid.Map(rapid.SliceOfN(rapid.Byte(), wordSize, wordSize), func(b []byte) permission { return permission(b) })
	address := rapid.Map(word, func(w permission) common.Address { return common.Address(w[:]) })
	seeded.Check(t, func(t *rapid.T) {
		registry := address.Draw(t, "registry")
		owner := address.Draw(t, "owner")
		slots := slotsOf(address.Draw(t, "key"), rapid.SliceOf(word).Draw(t, "ids"))
		var questions []question
		for _, s := range slots {
			questions = append(questions, question{Target: registry, CallData: mustPack("authorizationExpiry", owner, s.key, s.id)})
		}
		if got, want := packAggregate(registry, owner, slots), mustPack("aggregate3", questions); !slices.Equal(got, want) {
			t.Fatalf("got %x, want %x", got, want)
		}
	})
}

func TestParsePermissions(t *testing.T) {
	custom := "0x" + strings.Repeat("ab", 32)
	for typed, want := range map[string]string{
		"upload":                               "CreateDataSet, AddPieces",
		"addPieces FULL":                       "AddPieces, CreateDataSet, SchedulePieceRemovals, TerminateService",
		"terminate-service ADD_PIECES":         "TerminateService, AddPieces",
		common.Hash(namedPermissions[4]).Hex(): "DeleteDataSet",
		strings.ToUpper(custom) + " " + custom: custom,
		custom[:64]:                            "",
		"everything":                           "",
	} {
		ids, err := parsePermissions(strings.Fields(typed))
		if joinNames(ids) != want || (err != nil) != (want == "") || err != nil && strings.Contains(err.Error(), typed) {
			t.Errorf("%q gives %q, %v; want %q", typed, joinNames(ids), err, want)
		}
	}
}

func FuzzParsePermission(f *testing.F) {
	for _, seed := range []string{"AddPieces", "add-pieces", "0x" + strings.Repeat("0f", 32), "0x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		if p, err := parsePermission(typed); err == nil {
			if again, err := parsePermission(p.String()); again != p || err != nil {
				t.Fatalf("%q gives %s, which reads back as %s, %v", typed, p, again, err)
			}
		}
	})
}

func FuzzDecodeUpdate(f *testing.F) {
	for _, log := range vectors.Load[vectorFile](f, "filecoin").Logs {
		f.Add([]byte(log.Data))
		f.Add([]byte(log.Data[:200]))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		u, err := decodeUpdate(data)
		if err != nil || u.Expiry == 0 {
			return
		}
		if again, err := decodeUpdate(u.calldata(false)[4:]); err != nil || !reflect.DeepEqual(again, u) {
			t.Fatalf("%+v reads back as %+v, %v", u, again, err)
		}
	})
}

func FuzzDecodeEnvelope(f *testing.F) {
	zero := new(hexutil.Big)
	seed, _ := json.Marshal(envelope{ChainID: 1, Txs: []*transaction{{Update: &update{Permissions: uploadPermissions}, Value: zero, FeeCap: zero, Tip: zero}}})
	f.Add(seed)
	f.Add([]byte(`{"transactions":[null,{}]}`))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if e, err := decodeEnvelope(raw); err == nil {
			for _, tx := range e.Txs {
				if tx.unsigned(e.ChainID).Cost().Cmp(tx.maxCost()) != 0 {
					t.Fatal("go-ethereum gives the transaction another cost")
				}
			}
		}
	})
}

// A set of spans must behave as the set of its blocks does.
func TestSpans(t *testing.T) {
	const blocks = 40
	seeded.Check(t, func(t *rapid.T) {
		var (
			list  spans
			model [blocks]bool
		)
		covered := func(list []span) (got [blocks]bool) {
			for _, s := range list {
				for n := s.From; n <= s.To; n++ {
					got[n] = true
				}
			}
			return got
		}
		height := rapid.Uint64Range(0, blocks-1)
		for range 12 {
			s := span{height.Draw(t, "from"), height.Draw(t, "to")}
			add := rapid.Bool().Draw(t, "add")
			if add {
				list = list.endingWith(s)
				clear(model[s.From:])
			} else {
				list = list.subtract(s)
			}
			for n := s.From; n <= s.To; n++ {
				model[n] = add
			}
			if covered(list) != model {
				t.Fatalf("%v is not %v", list, model)
			}
		}
		floor := height.Draw(t, "floor")
		size := height.Draw(t, "size") + 1
		windows := list.newestWindows(floor, size, blocks)
		clear(model[:floor])
		if covered(windows) != model || slices.ContainsFunc(windows, func(w span) bool { return w.size() > size }) {
			t.Fatalf("%v are not the windows of %v", windows, list)
		}
	})
}

func TestLogErrors(t *testing.T) {
	for _, c := range []struct {
		message       string
		window, reach uint64 // a zero window: shrinking does not help
	}{
		{"block range exceeds maximum of 360 (got 1900)", 360, 0},
		{"invalid epoch range: range between to and from blocks is too large (maximum: 2880)", 950, 0},
		{"invalid epoch range: from block is too far in the past (maximum: 100)", 100, 0},
		{"filter matches too many events, try a more restricted filter", 950, 0},
		{"bad tipset height: lookbacks of more than 16h40m0s are disallowed", 0, 2000},
		{"failed to get events in range: not found in index", 0, 0},
		{"chain index requires backfill", 0, 0},
		{"chain indexer is disabled", 0, 0},
		{"Too Many Requests", 0, 0},
	} {
		err := &nodeError{Message: c.message}
		window := uint64(0)
		if isWindowTooWide(err) {
			window = narrowerWindow(err, 1900)
		}
		if window != c.window || lookbackLimit(err) != c.reach {
			t.Errorf("%q gives window %d and reach %d", c.message, window, lookbackLimit(err))
		}
	}
}
