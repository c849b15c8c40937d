package session

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"mayfly/internal/text"
)

// Diagnosis is the findings about one account, or about this machine.
type Diagnosis struct {
	Subject  string
	Findings []Finding
}

// Doctor checks the files, the keyring and every account.
func (m *Manager) Doctor(ctx context.Context) []Diagnosis {
	accounts := m.all()
	diagnoses := make([]Diagnosis, 1+len(accounts))
	diagnoses[0] = Diagnosis{"this machine", slices.Concat(m.checkKeyring(ctx), m.checkFiles())}
	var wg sync.WaitGroup
	for i, a := range accounts {
		wg.Go(func() {
			standing := m.standingOf(a)
			diagnoses[1+i] = Diagnosis{fmt.Sprintf("%s (%s)", a.Name, standing.Where()), m.checkAccount(ctx, a)}
		})
	}
	wg.Wait()
	return diagnoses
}

func (m *Manager) checkKeyring(ctx context.Context) []Finding {
	ring, err := m.secrets.open(ctx)
	if err != nil {
		return []Finding{{"keyring", clean(err.Error()), "name the backend that holds your secrets in MAYFLY_KEYRING or config.toml"}}
	}
	_, inUse := m.secrets.backend()
	if _, err := os.Stat(m.options.Home.keyringDir()); err != nil && ring.Backend() == "file" && inUse == "" {
		// A round trip would fix a passphrase that the user has not thought about.
		return []Finding{{Check: "keyring", Detail: "file: not created yet; the first secret will ask for a passphrase"}}
	}
	var items []string
	if err = ring.Check(ctx); err == nil {
		items, err = ring.Names(ctx)
	}
	if err != nil {
		return []Finding{{"keyring", clean(err.Error()), "unlock it, or set MAYFLY_PASSPHRASE for the file keyring; 'mayfly keyring migrate' changes the backend"}}
	}
	findings := []Finding{{Check: "keyring", Detail: ring.Backend() + ": stored, read back and removed a test key"}}
	accounts := m.all()
	var missing []string
	m.store.view(func(st *state) {
		missing = slices.DeleteFunc(st.items(accounts), func(item string) bool { return slices.Contains(items, item) })
	})
	if len(missing) > 0 {
		findings = append(findings, Finding{"secrets", text.Count(len(missing), "recorded secret") + " not in the keyring", "restore the keyring from a backup, import the keys again, or 'mayfly forget' them"})
	}
	return findings
}

func (m *Manager) checkFiles() []Finding {
	home := m.options.Home
	files := Finding{Check: "state file", Detail: home.StateFile()}
	if err := m.store.commit(func(*state) {}); err != nil {
		files.Detail, files.Remedy = clean(err.Error()), "until it is mended, Mayfly lists and revokes but grants nothing"
	}
	modes := Finding{Check: "file modes", Detail: "private to you"}
	var open []string
	for _, path := range []string{home.ConfigFile(), home.StateFile(), home.keyringDir()} {
		if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o077 != 0 && runtime.GOOS != "windows" {
			open = append(open, text.Quote(path))
		}
	}
	if len(open) > 0 {
		modes.Detail, modes.Remedy = "other users have access to "+strings.Join(open, ", "), "run chmod go= "+strings.Join(open, " ")
	}
	findings := []Finding{modes, files}
	accounts := m.all()
	m.store.view(func(st *state) {
		for _, op := range st.Journal {
			if op.open() && !slices.ContainsFunc(accounts, func(a *account) bool { return a.book == op.Book }) {
				findings = append(findings, Finding{"operations", fmt.Sprintf("a %s on the former account %s is unsettled", op.Action, accountOf(op.Book)), "add that account again, and list it"})
			}
		}
	})
	return findings
}

func (m *Manager) checkAccount(ctx context.Context, a *account) []Finding {
	if a.err != nil {
		return []Finding{{"settings", a.say(a.err.Error()), "correct " + m.options.Home.ConfigFile()}}
	}
	var findings []Finding
	var wg sync.WaitGroup
	if diagnoser, ok := a.provider.(Diagnoser); ok {
		wg.Go(func() {
			findings = mapped(diagnoser.Diagnose(ctx), func(f Finding) Finding { return Finding{clean(f.Check), a.say(f.Detail), a.say(f.Remedy)} })
		})
	}
	_ = m.refresh(ctx, a) // its Standing has the failure
	wg.Wait()
	listing := Finding{Check: "listing", Detail: text.Count(len(live(m.sessionsOf(a))), "live key")}
	if standing := m.standingOf(a); !standing.Complete() {
		listing.Detail, listing.Remedy = standing.Trouble(), "until this is mended, assume that the account has keys that are not shown"
	}
	findings = append(findings, listing)
	if a.Signer != "" {
		signer := Finding{Check: "signer", Detail: "the wallet offers the owner's account"}
		if err := m.options.CheckSigner(ctx, a.Signer, a.Owner); err != nil {
			signer.Detail, signer.Remedy = a.say(err.Error()), "start and unlock the wallet, or attach another with 'mayfly account edit'"
		}
		findings = append(findings, signer)
	}
	ops := m.openOperations(a)
	for _, op := range ops {
		remedy := "every listing tries it again; nothing is done twice"
		if _, ok := a.provider.(Resender); ok {
			remedy = "wait, or offer a higher fee with 'mayfly resend " + a.Name + "'"
		}
		findings = append(findings, Finding{"operations", fmt.Sprintf("a %s from %s ago is unsettled: %s", op.Action, text.Span(time.Since(op.Started)), op.stage()), remedy})
	}
	if len(ops) == 0 {
		findings = append(findings, Finding{Check: "operations", Detail: "none unsettled"})
	}
	return findings
}
