package session

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
)

// Diagnosis is the findings about one account, or about this machine.
type Diagnosis struct {
	Subject  string
	Findings []Finding
	// Advice holds the next steps that the findings mention, including each one's Next.
	Advice advice.Steps `json:"-"`
}

// add appends findings, and records their next steps.
func (d *Diagnosis) add(findings ...Finding) {
	for _, finding := range findings {
		d.Findings = append(d.Findings, finding)
		d.Advice.Add(finding.Next)
	}
}

// Failed reports whether any of the checks failed.
func (d Diagnosis) Failed() bool {
	return slices.ContainsFunc(d.Findings, Finding.Failed)
}

// CountFindings returns the number of checks in some diagnoses, and how many of them failed.
func CountFindings(diagnoses []Diagnosis) (total, failed int) {
	for _, diagnosis := range diagnoses {
		for _, finding := range diagnosis.Findings {
			total++
			if finding.Failed() {
				failed++
			}
		}
	}
	return total, failed
}

// Doctor checks the keyring, the files and every account.
func (m *Manager) Doctor(ctx context.Context) []Diagnosis {
	m.followFiles()
	accounts := m.accounts.Visible()
	machine := Diagnosis{Subject: "this machine"}
	machine.add(m.checkKeyring(ctx)...)
	stateFile := m.checkStateFile() // This rewrites the file, so its mode is checked afterwards.
	machine.add(m.checkFileModes(), stateFile)

	ofAccounts := make([]Diagnosis, len(accounts))
	lists.InParallel(accounts, func(i int, a *account.Account) {
		ofAccounts[i] = m.diagnoseAccount(ctx, a)
	})
	return append([]Diagnosis{machine}, ofAccounts...)
}

func (m *Manager) diagnoseAccount(ctx context.Context, a *account.Account) Diagnosis {
	health := m.checkAccountHealth(ctx, a)
	standing := a.Standing() // This includes the listing that the health check has made.
	diagnosis := Diagnosis{Subject: fmt.Sprintf("%s (%s)", a.Name, standing.Where()), Advice: standing.Advice}
	diagnosis.add(health...)
	diagnosis.add(checkOperations(standing.Unsettled)...)
	diagnosis.add(checkRevocations(a, &diagnosis.Advice)...)
	return diagnosis
}

func (m *Manager) checkKeyring(ctx context.Context) []Finding {
	finding := Finding{Check: "keyring"}
	ring, err := m.secrets.Open(ctx)
	if err != nil {
		finding.Detail = text.Clean(err.Error())
		finding.Remedy = "name the backend that holds your secrets in MAYFLY_KEYRING or config.toml"
		return []Finding{finding}
	}
	if m.isUncreatedFileKeyring(ring) {
		// A test key would set a passphrase that the user has not thought about.
		finding.Detail = "file: not created yet; the first secret will ask for a passphrase"
		return []Finding{finding}
	}
	stored, err := testAndList(ctx, ring)
	if err != nil {
		finding.Detail = text.Clean(err.Error())
		finding.Next = advice.Run(advice.MigrateKeyring)
		finding.Remedy = "unlock it, or set MAYFLY_PASSPHRASE for the file keyring; to use another keyring, " + finding.Next.String()
		return []Finding{finding}
	}

	finding.Detail = ring.Backend() + ": stored, read back and removed a test key"
	missing := lists.Filter(m.secrets.Items(), func(item string) bool { return !slices.Contains(stored, item) })
	if len(missing) == 0 {
		return []Finding{finding}
	}
	forget := advice.Run(advice.Forget)
	return []Finding{finding, {
		Check:  "secrets",
		Detail: text.Count(len(missing), "recorded secret") + " not in the keyring",
		Remedy: "restore the keyring from a backup, or import the keys again; to give a secret up, " + forget.String(),
		Next:   forget,
	}}
}

func (m *Manager) isUncreatedFileKeyring(ring *keyring.Ring) bool {
	_, inUse := m.secrets.Backend()
	_, err := os.Stat(m.home.keyringDir())
	return ring.Backend() == "file" && inUse == "" && err != nil
}

// testAndList stores, reads and removes a test key, and returns the keyring's items.
func testAndList(ctx context.Context, ring *keyring.Ring) ([]string, error) {
	if err := ring.Check(ctx); err != nil {
		return nil, err
	}
	return ring.Names(ctx)
}

func (m *Manager) checkStateFile() Finding {
	finding := Finding{Check: "state file", Detail: m.home.StateFile()}
	if err := m.store.Commit(func(*state.State) error { return nil }); err != nil {
		finding.Detail = text.Clean(err.Error())
		finding.Remedy = "until the file is fixed, Mayfly can list and revoke keys but not grant any"
	}
	return finding
}

func (m *Manager) checkFileModes() Finding {
	const groupAndOthers = 0o077
	var exposed []string
	for _, path := range []string{m.home.ConfigFile(), m.home.StateFile(), m.home.keyringDir()} {
		info, err := os.Stat(path)
		if err == nil && runtime.GOOS != "windows" && info.Mode().Perm()&groupAndOthers != 0 {
			exposed = append(exposed, text.Quote(path))
		}
	}
	if len(exposed) == 0 {
		return Finding{Check: "file modes", Detail: "private to you"}
	}
	return Finding{
		Check:  "file modes",
		Detail: "other users have access to " + strings.Join(exposed, ", "),
		Remedy: "run chmod go= " + strings.Join(exposed, " "),
	}
}

func (m *Manager) checkAccountHealth(ctx context.Context, a *account.Account) []Finding {
	if a.Former {
		liveKeys := text.Count(len(account.Live(a.Sessions())), "key")
		return []Finding{{Check: "former account", Detail: liveKeys + " may still be live", Remedy: a.Err.Error()}}
	}
	if a.Err != nil {
		return []Finding{{Check: "settings", Detail: a.Redact(a.Err.Error()), Remedy: "correct " + m.home.ConfigFile()}}
	}

	var listing sync.WaitGroup
	listing.Go(func() { _ = a.Refresh(ctx, account.Rescan) }) // checkListing reports any failure.
	findings := providerFindings(ctx, a)
	listing.Wait()

	findings = append(findings, checkListing(a))
	if a.Signer != "" && !a.Browser() {
		findings = append(findings, m.checkOutsideSigner(ctx, a))
	}
	return findings
}

func providerFindings(ctx context.Context, a *account.Account) []Finding {
	diagnoser, ok := a.Provider.(Diagnoser)
	if !ok {
		return nil
	}
	return lists.Map(diagnoser.Diagnose(ctx), func(f Finding) Finding {
		return Finding{
			Check:  text.Clean(f.Check),
			Detail: a.Redact(f.Detail),
			Remedy: a.RedactAdvised(f.Remedy, &advice.Steps{f.Next}),
			Next:   f.Next.ForAccount(a.Name),
		}
	})
}

func checkListing(a *account.Account) Finding {
	standing := a.Standing()
	if !standing.Complete() {
		return Finding{Check: "listing", Detail: standing.Trouble(), Remedy: "until this is fixed, assume that the account has keys that are not shown"}
	}
	liveKeys := text.Count(len(account.Live(a.Sessions())), "live key")
	return Finding{Check: "listing", Detail: liveKeys + ", by " + cmp.Or(a.Service.Discovery, "the service's own list")}
}

func (m *Manager) checkOutsideSigner(ctx context.Context, a *account.Account) Finding {
	err := m.checkSigner(ctx, a.Signer, a.Service.Identity.InWallet(a.Owner))
	if err != nil {
		edit := advice.Run(advice.EditAccount, a.Name)
		return Finding{
			Check:  "signer",
			Detail: a.Redact(err.Error()),
			Remedy: "start and unlock the wallet; to attach another, " + edit.String(),
			Next:   edit,
		}
	}
	return Finding{Check: "signer", Detail: "the wallet offers the owner's account"}
}

func checkOperations(unsettled []Unsettled) []Finding {
	if len(unsettled) == 0 {
		return []Finding{{Check: "operations", Detail: "none unsettled (signed but not confirmed)"}}
	}
	return lists.Map(unsettled, func(op Unsettled) Finding {
		detail := fmt.Sprintf("%s, from %s ago, is unsettled (signed but not confirmed): %s", op.Title, text.Span(time.Since(op.Since)), op.Stage)
		return Finding{Check: "operations", Detail: detail, Remedy: op.Advice}
	})
}

// checkRevocations finds the orders to revoke for which nothing is signed. A signed one
// is among the unsettled operations.
func checkRevocations(a *account.Account, steps *advice.Steps) []Finding {
	var findings []Finding
	for _, key := range a.Sessions() {
		if !key.NotRevoked() {
			continue
		}
		detail := key.Title() + " is not revoked, although you asked for that"
		if len(key.PermissionsToRevoke) > 0 {
			detail = key.Title() + " can still use " + strings.Join(key.PermissionsToRevoke, ", ") + ", although you asked to revoke that"
		}
		remedy := steps.Sprintf("to finish, %s; to keep the key as it is, %s", a.FinishingStep(&key), advice.Run(advice.Cancel, key.ID))
		findings = append(findings, Finding{Check: "revocation", Detail: detail, Remedy: remedy})
	}
	return findings
}
