package injective_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"mayfly/internal/sandbox/injectivesim"
	"mayfly/session"
	"mayfly/session/provider"
)

// plantEach gives each of so many keys a copy of every record.
func (r *rig) plantEach(keys int, templates ...record) {
	var records []record
	for n := range keys {
		for _, template := range templates {
			template.Key = r.address(n)
			records = append(records, template)
		}
	}
	r.chain.Plant(records...)
}

// plantEightTraders plants eight keys of 20 grants each. Three such keys fill a wallet's batch.
func (r *rig) plantEightTraders() {
	var grants []record
	for n := range 20 {
		grants = append(grants, record{Type: fmt.Sprintf("/injective.exchange.v1beta1.MsgCreateDerivativeOrder%02d", n)})
	}
	r.plantEach(8, grants...)
}

func TestRootKeysGoInAsFewTransactionsAsABlockAllows(t *testing.T) {
	for name, c := range map[string]struct {
		blockGas           uint64
		keys, transactions int
	}{
		"just within a new chain's block": {keys: 860, transactions: 1},
		"just beyond it":                  {keys: 950, transactions: 2},
		"a larger block":                  {blockGas: 150_000_000, keys: 2000, transactions: 1},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, injectivesim.Options{BlockGas: c.blockGas})
			r.plantEach(c.keys, record{Type: grantType})
			r.wantAllDead(r.revokeAll(), c.keys)
			if got := r.chain.Transactions(); got != c.transactions {
				t.Errorf("it took %d transactions, want %d", got, c.transactions)
			}
		})
	}
}

func TestHugeRecordsAreRevokedInSmallerBatches(t *testing.T) {
	huge := fmt.Sprintf(`{"@type":"/cosmos.bank.v1beta1.SendAuthorization","spend_limit":[{"denom":"inj","amount":"1"}],"allow_list":[%q]}`,
		strings.Repeat("x", 200_000))
	for name, broken := range map[string][]string{"simulated": nil, "with no simulation": {"/simulate"}} {
		t.Run(name, func(t *testing.T) {
			r := start(t, injectivesim.Options{})
			r.plantEach(18, record{Type: sendType, Listed: huge})
			r.fail(broken...)
			r.wantAllDead(r.revokeAll(), 18)
			if broken == nil && r.chain.Transactions() != 2 {
				t.Errorf("it took %d transactions", r.chain.Transactions())
			}
		})
	}
}

func TestAWalletsBatchesFitATrezorAndTheReviewCountsThem(t *testing.T) {
	r, w := startWithWallet(t, nil)
	r.plantEightTraders()
	change, err := r.PlanRevokeAll(r.Ctx, session.Everything{Patient: true})
	if err != nil {
		t.Fatal(err)
	}
	if review := fmt.Sprint(change.Review); !strings.Contains(review, "in 3 prompts") {
		t.Errorf("the review is %s", review)
	}
	r.wantAllDead(r.Do(change, nil), 8)
	if sizes := w.prompts(); len(sizes) != 3 || slices.Max(sizes) > 19_000 {
		t.Errorf("the prompts had %v bytes", sizes)
	}
}

func TestABatchThatAWalletCannotTakeIsSplit(t *testing.T) {
	r, _ := startWithWallet(t, func(_, size int) *provider.WalletError {
		if size > 5000 {
			return outOfMemory
		}
		return nil
	})
	r.plantEightTraders()
	r.wantAllDead(r.revokeAll(), 8)
}

func TestADeclinedBatchCostsOnlyItsOwnKeys(t *testing.T) {
	for declinedPrompt, keysLeft := range map[int]int{1: 3, 2: 3, 3: 2} {
		t.Run(fmt.Sprint("prompt ", declinedPrompt), func(t *testing.T) {
			r, w := startWithWallet(t, func(prompt, _ int) *provider.WalletError {
				if prompt == declinedPrompt {
					return declined
				}
				return nil
			})
			r.plantEightTraders()
			report := r.revokeAll()
			if len(w.prompts()) != 3 || len(r.f.Live()) != keysLeft || len(report.Alive) != keysLeft || len(report.Dead) != 8-keysLeft {
				t.Fatalf("after %d prompts, %d keys are live: %+v", len(w.prompts()), len(r.f.Live()), report)
			}
			if reason := report.Alive[0].Reason; !strings.Contains(reason, "declined") || strings.Contains(reason, "nothing was") {
				t.Errorf("the reason is %q", reason)
			}
			r.wantAllDead(r.revokeAll(), keysLeft)
		})
	}
}

func TestAWalletThatAlwaysFailsIsNotAskedWithoutEnd(t *testing.T) {
	r, w := startWithWallet(t, func(int, int) *provider.WalletError { return outOfMemory })
	r.plantEightTraders()
	report := r.revokeAll()
	const batches, splits = 3, 3
	if prompts := len(w.prompts()); prompts < batches || prompts > batches+splits {
		t.Errorf("it was asked %d times", prompts)
	}
	if len(report.Alive) != 8 || !strings.Contains(report.Alive[0].Reason, outOfMemory.Message) {
		t.Errorf("%+v", report)
	}
}

func TestABatchThatTheWalletNeverShowedDoesNotStopTheRest(t *testing.T) {
	r, _ := startWithWallet(t, func(prompt, _ int) *provider.WalletError {
		if prompt == 1 {
			return &provider.WalletError{Code: -32002, Message: "a request is already pending"}
		}
		return nil
	})
	r.plantEightTraders()
	if report := r.revokeAll(); len(report.Dead) != 5 || len(report.Alive) != 3 || len(r.f.Live()) != 3 {
		t.Errorf("%d keys are live: %+v", len(r.f.Live()), report)
	}
}
