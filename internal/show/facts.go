package show

import (
	"fmt"
	"strings"
	"time"

	"mayfly/internal/text"
	"mayfly/session"
)

// Facts lists all that is known of a key, the most important first. bar draws an
// allowance, and may be nil. The next steps that the lines mention are in key.Advice.
func Facts(key *session.Session, account *session.Standing, now time.Time, bar func(session.Allowance) string) []session.Line {
	serviceNow := key.ServiceTime(now)
	var facts factList
	facts.addKind(session.LineKey, "Key", key.Key)
	facts.addState(key)
	facts.addAllowances(key, bar)
	facts.addExpiry(key, serviceNow)
	facts.addKind(session.LinePermissions, "Permissions", describePermissions(key, serviceNow))
	facts.add("Funds", key.Funds)
	if key.State.Live() {
		facts.add("Revoking", key.Irrevocable)
	}
	for _, detail := range key.Details {
		facts.add(detail.Name, detail.Value)
	}
	facts.add("Secret", secretLocation(key, account))
	facts.add("Account", fmt.Sprintf("%s, on %s", account.Name, account.Where()))
	facts.add("Owner", account.Owner)
	if !key.CreatedAt.IsZero() {
		facts.add("Granted", text.Moment(key.CreatedAt, serviceNow))
	}
	facts.add("Explorer", key.Link)
	facts.add("Confirmed", Age(key.ReadAt, now))
	return facts
}

// factList collects lines, and leaves out those that have no value.
type factList []session.Line

func (f *factList) add(name, value string) {
	f.addKind(session.LineOther, name, value)
}

func (f *factList) addKind(kind session.LineKind, name, value string) {
	if value != "" {
		*f = append(*f, session.Line{Kind: kind, Name: name, Value: value})
	}
}

func (f *factList) warn(warning string) {
	*f = append(*f, session.Line{Name: "Warning", Value: warning, Warning: true})
}

func (f *factList) addState(key *session.Session) {
	if key.State != session.Active {
		state := string(key.State)
		if key.Reason != "" {
			state += ": " + key.Reason
		}
		f.add("State", state)
	}
	f.add("Under way", key.Underway)
	// A key that came back after it was reported dead has a warning of its own.
	if key.New && !key.Returned {
		f.warn("New: this key was not granted here. If it is not yours, revoke it.")
	}
	if key.State.Live() {
		for _, warning := range key.Warnings {
			f.warn(warning)
		}
	}
}

func (f *factList) addAllowances(key *session.Session, bar func(session.Allowance) string) {
	for _, allowance := range key.Allowances {
		if allowance.Remainder {
			f.add("Allowance", Figures(allowance)+"; how much it began with is not known")
			continue
		}
		usage := Figures(allowance) + " (" + Percent(allowance) + ")"
		if bar != nil {
			usage = bar(allowance) + " " + usage
		}
		f.add("Allowance", usage)
	}
	f.add("Allowance", key.Cap)
}

func (f *factList) addExpiry(key *session.Session, serviceNow time.Time) {
	if key.State == session.Revoked {
		return
	}
	if !key.ExpiresAt.IsZero() {
		f.addKind(session.LineExpiry, "Expires", text.Moment(key.ExpiresAt, serviceNow))
		return
	}
	f.addKind(session.LineExpiry, "Expires", "never: it works until it is revoked")
	if !key.RemindAt.IsZero() {
		f.add("Reminder", text.Moment(key.RemindAt, serviceNow))
	}
}

func secretLocation(key *session.Session, account *session.Standing) string {
	switch {
	case key.Local:
		return "in your keyring"
	case account.StateErr != nil:
		return "not known while state.json cannot be read"
	case key.Own:
		return ""
	default:
		return "not on this machine"
	}
}

func describePermissions(key *session.Session, serviceNow time.Time) string {
	var described []string
	for _, permission := range key.Permissions {
		described = append(described, describePermission(permission, key.ExpiresAt, serviceNow))
	}
	return strings.Join(described, ", ")
}

// describePermission names a permission, with its own expiry if that is not the key's.
func describePermission(permission session.Permission, keyExpiry, serviceNow time.Time) string {
	name := permission.Name
	if permission.Destructive {
		name += " (destroys data)"
	}
	switch {
	case permission.ExpiresAt.IsZero() || permission.ExpiresAt.Equal(keyExpiry):
		return name
	case permission.ExpiresAt.After(serviceNow):
		return name + " (for " + text.Span(permission.ExpiresAt.Sub(serviceNow)) + ")"
	default:
		return name + " (ended)"
	}
}
