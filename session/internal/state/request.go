package state

import (
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/session/internal/lists"
	"mayfly/session/provider"
)

// RevokeRequest is an order to revoke a key. It is recorded before anything is signed,
// so that a key which survives a failed or interrupted revocation does not look like
// any other.
type RevokeRequest struct {
	// At is when the order was first given, by the local clock.
	At time.Time `json:"at"`
	// WholeKey says that the key is to end.
	WholeKey bool `json:"whole_key,omitempty"`
	// Permissions are those that the user has asked to revoke singly.
	Permissions []string `json:"permissions,omitempty"`
}

// RequestRevocation records an order to revoke a live key, or some of its permissions.
// Orders add up.
func (row *Row) RequestRevocation(permissions []string, now time.Time) {
	if !row.isLive() || row.Own {
		return
	}
	if row.RevokeRequest == nil {
		row.RevokeRequest = &RevokeRequest{At: now.UTC().Truncate(time.Second)}
	}
	request := row.RevokeRequest
	if len(permissions) == 0 {
		request.WholeKey = true
	}
	combined := slices.Concat(request.Permissions, permissions)
	slices.Sort(combined)
	request.Permissions = slices.Compact(combined)
}

// KeepKey withdraws an order to revoke the whole key. An order to revoke some of its
// permissions still stands.
func (row *Row) KeepKey() {
	if row.RevokeRequest != nil {
		row.RevokeRequest.WholeKey = false
		row.dropEmptyRequest()
	}
}

func (row *Row) dropEmptyRequest() {
	if !row.RevokeRequest.WholeKey && len(row.RevokeRequest.Permissions) == 0 {
		row.RevokeRequest = nil
		row.SetRevokeFailure("", nil)
	}
}

// WithdrawRevocation forgets every order to revoke the key.
func (row *Row) WithdrawRevocation() {
	row.RevokeRequest = nil
	row.SetRevokeFailure("", nil)
	row.Lease = ""
}

// SetRevokeFailure records why the latest attempt to revoke the key failed, with the next
// steps that the reason mentions. An empty reason clears both.
func (row *Row) SetRevokeFailure(reason string, steps advice.Steps) {
	row.RevokeFailure = reason
	row.RevokeAdvice = steps
	if reason == "" {
		row.RevokeAdvice = nil
	}
}

// RequestedPermissions returns the permissions of an unfinished partial revocation.
func (row *Row) RequestedPermissions() []string {
	if row.RevokeRequest == nil {
		return nil
	}
	return row.RevokeRequest.Permissions
}

// endRevocation closes the orders of a key that has died. The permissions that the user
// wanted it to lose are taken out of its terms, so that a rotation does not restore them.
func (row *Row) endRevocation() {
	unwanted := row.RequestedPermissions()
	remaining := lists.Filter(row.Terms.Permissions, func(name string) bool { return !slices.Contains(unwanted, name) })
	if len(unwanted) > 0 && len(remaining) > 0 { // With none, a grant would get the default ones.
		row.Terms.Permissions = remaining
	}
	row.WithdrawRevocation()
}

// settlePartialRevocation closes an order to revoke permissions once a listing shows
// that the key has lost their powers.
func (row *Row) settlePartialRevocation(includes Includes, serviceNow time.Time) {
	permissions := row.RequestedPermissions()
	if len(permissions) == 0 || !IsRevoked(&row.Session, permissions, serviceNow) {
		return
	}
	if len(NamesGiving(&row.Session, permissions, includes, serviceNow)) == 0 {
		row.RevokeRequest.Permissions = nil
		row.dropEmptyRequest()
	}
}

// openOrder describes an order to revoke that has not been carried out.
type openOrder struct {
	At time.Time
	// cause says why it is open.
	cause string
}

// unfinishedRevocation returns the open order on a row, if there is one. s is the row
// as it is shown.
func (row *Row) unfinishedRevocation(s *provider.Session, options ViewOptions) (unfinished openOrder, found bool) {
	switch {
	case !s.State.Live():
		return openOrder{}, false
	case row.RevokeRequest != nil:
		return openOrder{At: row.RevokeRequest.At, cause: "you asked to revoke it, but that is not done"}, true
	case row.Lease != "" && s.State != provider.Pending && !options.IsLockHeld(row.Lease):
		grantedAt := row.CreatedAt.Add(-s.ClockOffset).Truncate(time.Second)
		return openOrder{At: grantedAt, cause: "the command that it was granted for has ended without revoking it"}, true
	default:
		return openOrder{}, false
	}
}

// explainOpenOrder says why an order is open, as far as that is known, and how to finish it.
func (row *Row) explainOpenOrder(order openOrder, s *provider.Session, includes Includes, now time.Time) advice.Message {
	finish := row.FinishingStep(s, includes, now)
	explanation := advice.Message{Text: order.cause + "; to finish, " + finish.String(), Steps: advice.Steps{finish}}
	if row.RevokeFailure != "" {
		explanation.Text += ". The last attempt failed: " + row.RevokeFailure
		explanation.Steps.Add(row.RevokeAdvice...)
	}
	return explanation
}

// FinishingStep returns the step that finishes the row's open order. s is the
// row as it is shown.
func (row *Row) FinishingStep(s *provider.Session, includes Includes, now time.Time) advice.Step {
	return RevokeStep(row.ID, row.permissionsToRevoke(s, includes, now))
}

// permissionsToRevoke returns what the row's open order has yet to remove. It is empty
// if the whole key is to end.
func (row *Row) permissionsToRevoke(s *provider.Session, includes Includes, now time.Time) []string {
	request := row.RevokeRequest
	if request == nil || request.WholeKey {
		return nil
	}
	// What is left to revoke may be another permission that includes a requested one.
	remaining := NamesGiving(s, request.Permissions, includes, now)
	if len(remaining) == 0 {
		return slices.Clone(request.Permissions)
	}
	return remaining
}

// UnfinishedRevocations returns a history event for each open order under a key. They
// are not stored: once an order is carried out, its real event takes their place.
func (st *State) UnfinishedRevocations(recordsKey string, options ViewOptions, now time.Time) []provider.Event {
	var events []provider.Event
	st.eachSession(recordsKey, options, now, func(s *provider.Session, row *Row) {
		unfinished, found := row.unfinishedRevocation(s, options)
		if !found {
			return
		}
		explanation := row.explainOpenOrder(unfinished, s, options.Includes, now)
		events = append(events, provider.Event{
			At:      unfinished.At,
			Account: s.Account,
			What:    string(provider.ActRevoke),
			ID:      s.ID,
			Key:     s.Key,
			Label:   s.Label,
			Failure: "not finished: " + explanation.Text,
			Advice:  explanation.Steps,
		})
	})
	return events
}
