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

	"mayfly/internal/text"
	"mayfly/session/internal/state"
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
	each(accounts, func(i int, a *account) {
		standing := a.standing()
		diagnoses[1+i] = Diagnosis{fmt.Sprintf("%s (%s)", a.Name, standing.Where()), append(a.diagnose(ctx), a.checkUnsettled()...)}
	})
	return diagnoses
}

func finding(check, detail, remedy string) []Finding {
	return []Finding{{Check: check, Detail: detail, Remedy: remedy}}
}

func (m *Manager) checkKeyring(ctx context.Context) []Finding {
	ring, err := m.secrets.Open(ctx)
	if err != nil {
		return finding("keyring", clean(err.Error()), "name the backend that holds your secrets in MAYFLY_KEYRING or config.toml")
	}
	_, inUse := m.secrets.Backend()
	if _, err := os.Stat(m.options.Home.keyringDir()); err != nil && ring.Backend() == "file" && inUse == "" {
		// A round trip would fix a passphrase that the user has not thought about.
		return []Finding{{Check: "keyring", Detail: "file: not created yet; the first secret will ask for a passphrase"}}
	}
	var items []string
	if err = ring.Check(ctx); err == nil {
		items, err = ring.Names(ctx)
	}
	if err != nil {
		return finding("keyring", clean(err.Error()), "unlock it, or set MAYFLY_PASSPHRASE for the file keyring; 'mayfly keyring migrate' changes the backend")
	}
	findings := finding("keyring", ring.Backend()+": stored, read back and removed a test key", "")
	if missing := slices.DeleteFunc(m.secrets.Items(), func(item string) bool { return slices.Contains(items, item) }); len(missing) > 0 {
		return append(findings, finding("secrets", text.Count(len(missing), "recorded secret")+" not in the keyring", "restore the keyring from a backup, import the keys again, or 'mayfly forget' them")...)
	}
	return findings
}

func (m *Manager) checkFiles() []Finding {
	home := m.options.Home
	files := Finding{Check: "state file", Detail: home.StateFile()}
	if err := m.store.Commit(func(*state.State) error { return nil }); err != nil {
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
	return []Finding{modes, files}
}

func (a *account) diagnose(ctx context.Context) (findings []Finding) {
	if a.former {
		return finding("former account", text.Count(len(live(a.sessions())), "key")+" may still be live", a.err.Error())
	} else if a.err != nil {
		return finding("settings", a.say(a.err.Error()), "correct "+a.m.options.Home.ConfigFile())
	}
	var listed sync.WaitGroup
	listed.Go(func() { _ = a.refresh(afresh(ctx)) }) // its Standing has any failure
	if diagnoser, ok := a.provider.(Diagnoser); ok {
		findings = mapped(diagnoser.Diagnose(ctx), func(f Finding) Finding { return finding(clean(f.Check), a.say(f.Detail), a.say(f.Remedy))[0] })
	}
	listed.Wait()
	listing := Finding{Check: "listing", Detail: text.Count(len(live(a.sessions())), "live key") + ", by " + cmp.Or(a.service.Discovery, "the service's own list")}
	if standing := a.standing(); !standing.Complete() {
		listing.Detail, listing.Remedy = standing.Trouble(), "until this is mended, assume that the account has keys that are not shown"
	}
	findings = append(findings, listing)
	if a.Signer != "" && !a.Browser() {
		signer := Finding{Check: "signer", Detail: "the wallet offers the owner's account"}
		if err := a.m.options.CheckSigner(ctx, a.Signer, a.service.Identity.InWallet(a.Owner)); err != nil {
			signer.Detail, signer.Remedy = a.say(err.Error()), "start and unlock the wallet, or attach another with 'mayfly account edit'"
		}
		findings = append(findings, signer)
	}
	return findings
}

func (a *account) checkUnsettled() (findings []Finding) {
	for _, u := range a.standing().Unsettled {
		findings = append(findings, finding("operations", fmt.Sprintf("%s, from %s ago, is unsettled: %s", u.Title, text.Span(time.Since(u.Since)), u.Stage), u.Advice)...)
	}
	if findings == nil {
		return finding("operations", "none unsettled", "")
	}
	return findings
}
