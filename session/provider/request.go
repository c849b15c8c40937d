package provider

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/internal/text"
)

// Request holds the terms of a grant.
type Request struct {
	TTL         time.Duration   `json:"ttl,omitempty"`
	Label       string          `json:"label,omitempty"`
	Permissions []string        `json:"permissions,omitempty"`
	Allow       []Allowance     `json:"allow,omitempty"` // Used is ignored
	App         string          `json:"app,omitempty"`
	Fund        decimal.Decimal `json:"fund,omitzero"` // whole coins
	// Key authorises a key whose secret lives elsewhere.
	Key string `json:"key,omitempty"`
	// Options holds the terms that are the protocol's own.
	Options Values `json:"options,omitempty"`
}

// InputError is a mistake in what the user typed, rather than a fault of a service.
type InputError struct {
	Field string // a Field.Name; may be empty
	Err   error
}

func (e *InputError) Error() string {
	if e.Field == "" {
		return e.Err.Error()
	}
	return e.Field + ": " + e.Err.Error()
}

func (e *InputError) Unwrap() error { return e.Err }

// Invalid returns an InputError for the named field.
func Invalid(field, format string, args ...any) error {
	return &InputError{Field: field, Err: advice.Errorf(format, args...)}
}

// ParseRequest checks typed terms and fills in the defaults.
func (p Protocol) ParseRequest(typed Values) (Request, error) {
	for _, name := range slices.Sorted(maps.Keys(typed)) {
		f, declared := findField(p.Terms, name)
		switch {
		case strings.TrimSpace(typed[name]) == "":
		case !declared:
			return Request{}, Invalid(name, "a %s grant has no such term; leave it out", p.Title)
		case f.Refused != "":
			return Request{}, Invalid(name, "%s", f.Refused)
		}
	}
	var r Request
	for _, f := range p.Terms {
		if err := p.applyTerm(&r, f, typed[f.Name]); err != nil {
			return Request{}, &InputError{Field: f.Name, Err: err}
		}
	}
	return r, nil
}

// CheckTerm validates one typed term by itself, for a form.
func (p Protocol) CheckTerm(f Field, typed string) error { return p.applyTerm(&Request{}, f, typed) }

func (p Protocol) applyTerm(r *Request, f Field, typed string) error {
	value, err := f.Value(typed)
	if err != nil || value == "" {
		return err
	}
	switch f.Name {
	case TermTTL:
		r.TTL, err = input.Duration(value, time.Now())
	case TermLabel:
		r.Label = value
		err = checkPublic(value)
	case TermPermission:
		r.Permissions = input.Words(value)
	case TermAllow:
		r.Allow, err = parseAllowances(value)
	case TermApp:
		r.App = value
	case TermFund:
		r.Fund, err = input.Amount(value)
	case TermKey:
		r.Key, err = p.Identity.ParseKey(value)
	default:
		if r.Options == nil {
			r.Options = Values{}
		}
		r.Options[f.Name] = value
	}
	return err
}

// Value trims what was typed, applies the default and checks the result.
func (f Field) Value(typed string) (string, error) {
	value := strings.TrimSpace(typed)
	if value == "" {
		value = f.Default
	}
	switch {
	case value == "" && f.Required:
		return "", errors.New("a value is needed")
	case value == "", f.Kind == FieldToggle && value == "false":
		return "", nil
	case f.Kind == FieldToggle && value != "true":
		return "", errors.New("give true or false")
	case f.Kind == FieldChoice && !slices.ContainsFunc(f.Choices, func(c Choice) bool { return c.Value == value }):
		var values []string
		for _, c := range f.Choices {
			values = append(values, c.Value)
		}
		return "", fmt.Errorf("choose one of %s", strings.Join(values, ", "))
	case f.Check != nil:
		return value, f.Check(value)
	}
	return value, nil
}

// checkPublic rejects text that must not be published on a chain.
func checkPublic(label string) error {
	if input.LooksSecret(label) {
		return errors.New("that looks like a private key, and labels are not secret; choose a name")
	}
	if text.Clean(label) != label {
		return errors.New("it holds control characters; use plain text")
	}
	return nil
}

func checkTTL(typed string, shortest, longest time.Duration) error {
	ttl, err := input.Duration(typed, time.Now())
	switch {
	case err != nil:
		return err
	case ttl < shortest:
		return fmt.Errorf("this service needs at least %s", text.Span(shortest))
	case longest > 0 && ttl > longest:
		return fmt.Errorf("this service allows at most %s", text.Span(longest))
	}
	return nil
}

// A comma separates two allowances only before a name, so "usdc=1,000" stays whole.
var (
	allowanceComma  = regexp.MustCompile(`,\s*(\pL)`)
	allowanceEquals = regexp.MustCompile(`\s*=\s*`)
)

func parseAllowances(typed string) ([]Allowance, error) {
	typed = allowanceEquals.ReplaceAllString(allowanceComma.ReplaceAllString(typed, " $1"), "=")
	var list []Allowance
	for _, pair := range strings.Fields(typed) {
		asset, amount, found := strings.Cut(pair, "=")
		if !found || asset == "" {
			return nil, errors.New("write each allowance as asset=amount, such as usdc=100")
		}
		limit, err := input.Amount(amount)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(list, func(a Allowance) bool { return strings.EqualFold(a.Asset, asset) }) {
			return nil, errors.New("an asset is named twice; give one amount for each")
		}
		list = append(list, Allowance{Asset: asset, Limit: limit})
	}
	return list, nil
}
