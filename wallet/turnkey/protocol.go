package turnkey

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/session/provider"
)

// The names of the grant terms that only Turnkey has.
const (
	termRoute      = "route"
	termProfile    = "profile"
	termInvalidate = "invalidate-existing"
)

// The values of termRoute, which chooses the activity that creates a session.
const (
	routeAuto      = "auto"
	routeAPIKey    = "api-key"
	routeLogin     = "login"
	routeReadWrite = "read-write"
	routeReadOnly  = "read-only"
)

const (
	// maxExpiringKeys is how many expiring keys Turnkey keeps for a user.
	maxExpiringKeys = 10
	// maxTTL is the limit in Turnkey's own command-line tool. The API documents none.
	maxTTL = 365 * 24 * time.Hour
)

// The settings of an account.
var (
	organizationField = provider.Field{
		Name:       "organization",
		Title:      "Organization",
		Help:       "id of the organization or sub-organization",
		Required:   true,
		Identifies: true,
		Check:      checkOrganization,
	}
	userField = provider.Field{
		Name:       "user",
		Title:      "User",
		Help:       "id, name or email; the API key's own user if left out",
		Identifies: true,
		Check:      checkName,
	}
	rateField = provider.Field{
		Name:    "rate",
		Title:   "Requests a second",
		Help:    "your plan's limit: 1 on Free, 3 on Pro, 60 on Enterprise",
		Default: "1",
		Check:   checkRate,
	}
)

// Protocol describes Turnkey.
func Protocol() provider.Protocol {
	rotate := advice.Run(advice.Rotate)
	check := advice.Run(advice.Check)
	return provider.Protocol{
		Name:       "turnkey",
		Title:      "Turnkey",
		Networks:   []provider.Network{{Name: "production", URL: "https://api.turnkey.com", Mainnet: true}},
		Settings:   []provider.Field{organizationField, userField, rateField},
		Terms:      grantFields(),
		Preview:    preview,
		Includes:   includes,
		Identity:   identity(),
		NeedsLogin: true,
		Lacks: []provider.Lack{
			{Action: provider.ActExtend, Why: "Turnkey cannot change a key's expiry; to replace the key, " + rotate.String(), Next: rotate},
			{Action: provider.ActSpend, Why: "a Turnkey session signs through your own app; to test it, " + check.String(), Next: check},
			{Action: provider.ActSweep, Why: "a Turnkey session holds no coins of its own"},
			{Action: provider.ActFreeze, Why: "Turnkey cannot suspend a user's keys; revoke them instead"},
		},
		Poll: 30 * time.Second,
		Open: open,
	}
}

// grantFields returns the inputs of a grant.
func grantFields() []provider.Field {
	label := provider.LabelField()
	label.Help = "a name for the key, which the whole organization can see"
	return []provider.Field{
		provider.TTLField("15m", time.Second, maxTTL),
		label,
		{
			Name:    termRoute,
			Title:   "Route",
			Kind:    provider.FieldChoice,
			Default: routeAuto,
			Help:    "how Turnkey creates the session",
			Choices: []provider.Choice{
				{Value: routeAuto, Help: "api-key, or login if another option needs it"},
				{Value: routeAPIKey, Help: "a named API key with a lifetime"},
				{Value: routeLogin, Help: "a login session, which a profile can narrow"},
				{Value: routeReadWrite, Help: "the older route, where Turnkey makes the key"},
				{Value: routeReadOnly, Help: "a one-hour token that cannot be revoked"},
			},
		},
		{Name: termProfile, Title: "Profile", Help: "name or id of a session profile that narrows the key", Check: checkName},
		{
			Name:  termInvalidate,
			Title: "Invalidate existing",
			Kind:  provider.FieldToggle,
			Help:  "delete earlier keys of the same route only (login or read-write)",
		},
		{Name: provider.TermPermission, Refused: "Turnkey narrows a session with a session profile; use --profile"},
		{Name: provider.TermAllow, Refused: "a Turnkey session has no spending cap; narrow it with --profile or a policy"},
	}
}

func parseOrganization(typed string) (string, error) {
	id, err := uuid.Parse(typed)
	// Parse also takes 32 bare digits, which may be half of a private key.
	if err != nil || !strings.Contains(typed, "-") {
		return "", errors.New("not an organization id; copy the UUID from Turnkey's dashboard")
	}
	return id.String(), nil
}

func parseRate(typed string) (float64, error) {
	perSecond, err := strconv.ParseFloat(typed, 64)
	inRange := perSecond >= 0.1 && perSecond <= 1000 // This is false for NaN.
	if err != nil || !inRange {
		return 0, errors.New("give a number of requests a second, from 0.1 to 1000")
	}
	return perSecond, nil
}

// checkName refuses a private key that was pasted in place of a name.
func checkName(typed string) error {
	if input.LooksSecret(typed) {
		return errors.New("that looks like a private key; give a name or an id")
	}
	return nil
}

func checkOrganization(typed string) error {
	_, err := parseOrganization(typed)
	return err
}

func checkRate(typed string) error {
	_, err := parseRate(typed)
	return err
}
