package injectivesim

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"
)

// staking is what the distribution and staking modules know about an account.
type staking struct {
	// withdrawAddress is empty if the rewards go to the account itself.
	withdrawAddress string
	unbondings      []Unbonding
}

// Unbonding is stake that is on its way back from a validator. It never arrives.
type Unbonding struct {
	Validator string
	Amount    decimal.Decimal
	Completes time.Time
}

// RedirectRewards sets the owner's reward withdrawal address, as a key could have.
func (s *Service) RedirectRewards(to string) {
	s.edit(func(st *state) { st.setWithdrawAddress(s.fixture.Account.Owner, to) })
}

// Unbond adds an unbonding of the owner's, as a key could have.
func (s *Service) Unbond(u Unbonding) {
	s.edit(func(st *state) {
		owner := st.accounts[s.fixture.Account.Owner]
		owner.unbondings = append(slices.Clip(owner.unbondings), u)
		st.accounts[s.fixture.Account.Owner] = owner
	})
}

func (st *state) setWithdrawAddress(delegator, to string) {
	a := st.accounts[delegator]
	a.withdrawAddress = to
	st.accounts[delegator] = a
}

func withdrawAddress(r *http.Request, b block) response {
	delegator := r.PathValue("address")
	return okResponse(`{"withdraw_address":%q}`, cmp.Or(b.accounts[delegator].withdrawAddress, delegator))
}

func unbondingDelegations(r *http.Request, b block) response {
	var items []string
	for _, u := range b.accounts[r.PathValue("address")].unbondings {
		entry := fmt.Sprintf(`{"completion_time":%s,"balance":"%s"}`, jsonOf(u.Completes.UTC()), u.Amount)
		items = append(items, fmt.Sprintf(`{"validator_address":%q,"entries":[%s]}`, u.Validator, entry))
	}
	return okResponse(`{"unbonding_responses":[%s],"pagination":{"next_key":null}}`, strings.Join(items, ","))
}
