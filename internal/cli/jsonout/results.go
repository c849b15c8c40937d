package jsonout

import (
	"mayfly/internal/cli/view"
	"mayfly/internal/show"
	"mayfly/session"
)

// List is the output of list, scan and import.
type List struct {
	Sessions []Session `json:"sessions"`
	Accounts []Account `json:"accounts"`
}

// NewList encodes the keys and accounts of a view.
func NewList(listed *view.View) List {
	list := List{Sessions: []Session{}, Accounts: newAccounts(listed.Accounts)}
	for _, key := range listed.Sessions {
		list.Sessions = append(list.Sessions, NewSession(&key, listed.AccountOf(&key)))
	}
	return list
}

// AccountList is the output of account list.
type AccountList struct {
	Accounts []Account `json:"accounts"`
	Keyring  *string   `json:"keyring"`
}

// NewAccountList encodes some accounts and the name of the keyring backend.
func NewAccountList(accounts []session.Standing, keyring string) AccountList {
	return AccountList{Accounts: newAccounts(accounts), Keyring: optionalString(keyring)}
}

// NewReview returns the output of a dry run.
func NewReview(review session.Review) session.Review {
	review.Sections = array(review.Sections)
	return review
}

// Report is the output of revoke, and of the other changes that do not print a Session.
type Report struct {
	Summary    string            `json:"summary"`
	Complete   bool              `json:"complete"`
	Alarms     []string          `json:"alarms"`
	Dead       []session.Verdict `json:"dead"`
	Alive      []session.Verdict `json:"alive"`
	Unchecked  []session.Verdict `json:"unchecked"`
	Session    *Session          `json:"session"`
	Receipts   []session.Receipt `json:"receipts"`
	Notes      []string          `json:"notes"`
	LeftBehind []string          `json:"left_behind"`
}

// NewReport encodes the result of a change. current supplies the account of its key.
func NewReport(report *session.Report, current *view.View) Report {
	encoded := Report{
		Summary:    report.Summary,
		Complete:   report.Finished(),
		Alarms:     array(report.Alarms),
		Dead:       array(report.Dead),
		Alive:      array(report.Alive),
		Unchecked:  array(report.Unchecked),
		Receipts:   array(report.Receipts),
		Notes:      array(report.Notes),
		LeftBehind: array(report.LeftBehind),
	}
	for _, key := range report.Funded {
		encoded.Notes = append(encoded.Notes, show.DescribeFunds(&key))
	}
	if report.Session != nil {
		key := NewSession(report.Session, current.AccountOf(report.Session))
		encoded.Session = &key
	}
	return encoded
}

// Check is the output of check.
type Check struct {
	OK       bool             `json:"ok"`
	Sessions []CheckedSession `json:"sessions"`
	Accounts []Account        `json:"accounts"`
}

// NewCheck encodes the answers about some keys, and the accounts that were read for them.
func NewCheck(ok bool, keys []CheckedSession, accounts []session.Standing) Check {
	return Check{OK: ok, Sessions: array(keys), Accounts: newAccounts(accounts)}
}

// CheckedSession is a key together with the answer of its check.
type CheckedSession struct {
	Session
	OK     bool     `json:"ok"`
	No     []string `json:"no"`
	Unsure []string `json:"unsure"`
	Probe  *string  `json:"probe"`
}

// NewCheckedSession adds an answer to an encoded key.
func NewCheckedSession(key Session, answer session.Answer) CheckedSession {
	return CheckedSession{
		Session: key,
		OK:      answer.Result() == session.CheckPassed,
		No:      array(answer.No),
		Unsure:  array(answer.Unsure),
		Probe:   optionalString(answer.Probe),
	}
}

// Doctor is the output of doctor.
type Doctor struct {
	OK       bool      `json:"ok"`
	Findings []Finding `json:"findings"`
}

// Finding is the result of one of the doctor's checks.
type Finding struct {
	Subject string  `json:"subject"`
	Check   string  `json:"check"`
	OK      bool    `json:"ok"`
	Detail  string  `json:"detail"`
	Remedy  *string `json:"remedy"`
}

// NewDoctor encodes all the findings as one flat list.
func NewDoctor(diagnoses []session.Diagnosis) Doctor {
	_, failed := session.CountFindings(diagnoses)
	doctor := Doctor{OK: failed == 0, Findings: []Finding{}}
	for _, diagnosis := range diagnoses {
		for _, finding := range diagnosis.Findings {
			doctor.Findings = append(doctor.Findings, Finding{
				Subject: diagnosis.Subject,
				Check:   finding.Check,
				OK:      !finding.Failed(),
				Detail:  finding.Detail,
				Remedy:  optionalString(finding.Remedy),
			})
		}
	}
	return doctor
}

// History is the output of history.
type History struct {
	Events []session.Event `json:"events"`
}

// NewHistory encodes some events.
func NewHistory(events []session.Event) History {
	return History{Events: array(events)}
}

// Export is the output of export: a key with its secret.
type Export struct {
	Session
	Secret string `json:"secret"`
	// Env holds the environment variables for the service's own tools, by name.
	Env map[string]string `json:"env"`
}

// NewExport adds a secret to an encoded key.
func NewExport(key Session, secret session.Export) Export {
	export := Export{Session: key, Secret: secret.Raw, Env: map[string]string{}}
	for _, variable := range secret.Env {
		export.Env[variable.Name] = variable.Value
	}
	return export
}

// OwnerExport is the output of export --owner.
type OwnerExport struct {
	Secret string `json:"secret"`
}

// Owners is the output of keyring owners.
type Owners struct {
	Owners []session.OwnerKey `json:"owners"`
}

// NewOwners encodes some owner keys, which hold addresses and no secrets.
func NewOwners(keys []session.OwnerKey) Owners {
	return Owners{Owners: array(keys)}
}

// SecretCount is the output of keyring migrate and keyring rescan.
type SecretCount struct {
	Keyring string `json:"keyring"`
	Secrets int    `json:"secrets"`
}
