package cli

import (
	"context"
	"errors"

	"mayfly/internal/browser"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/cli/view"
	"mayfly/internal/keysource"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
)

const keyringVariable = "MAYFLY_KEYRING"

// managerFactory opens the session.Manager for a command, once its flags are known.
type managerFactory struct {
	host *Host
	// readOnly is the global --read-only flag.
	readOnly bool
	// pageHasFinalResult says that the command's error would add nothing to what the signing
	// page shows, as when it is only the exit status of exec's program.
	pageHasFinalResult bool
	// secrets are the arguments that look like keys, which the signing page must not show.
	secrets []string
	// signingPage is the run's one page for browser wallets. It is nil unless a command
	// may need it, and it serves nothing until a wallet is asked to sign.
	signingPage *browser.Server
}

// managerMode is how a command uses the Manager. The zero value suits a command that
// signs nothing.
type managerMode struct {
	dryRun bool
	// browser is nil for a command that never opens a browser.
	browser *browserOptions
}

// mayOpenBrowser is false on a dry run, unless the user has asked for the browser.
func (mode managerMode) mayOpenBrowser() bool {
	if mode.browser == nil {
		return false
	}
	return mode.browser.requested || !mode.dryRun
}

// frontEnd is where the Manager's questions appear: on the terminal or in the dashboard.
type frontEnd interface {
	secretPrompter
	// invite shows the link to the signing page, until withdraw is called.
	invite(link browser.Link) (withdraw func())
	// name is what the signing page calls this front end.
	name() browser.Front
}

// open opens the user's own accounts, with any questions asked on the terminal. If
// config.toml is invalid, it returns a Manager without accounts beside the error.
func (f *managerFactory) open(mode managerMode) (*session.Manager, error) {
	options, err := f.options(mode, terminalFrontEnd{Streams: f.host.Streams})
	if err != nil {
		return nil, err
	}
	return f.openUserHome(options)
}

// openUserHome opens the user's own accounts with the given options.
func (f *managerFactory) openUserHome(options session.Options) (*session.Manager, error) {
	home, err := f.host.FindHome()
	if err != nil {
		return nil, err
	}
	return f.openHome(home, options)
}

// openHome opens the accounts in any home.
func (f *managerFactory) openHome(home session.Home, options session.Options) (*session.Manager, error) {
	options.Home = home
	return f.host.OpenManager(options)
}

// options returns all of the Manager's options but its home.
func (f *managerFactory) options(mode managerMode, front frontEnd) (session.Options, error) {
	passwords := passwordSource{env: f.host.Env, prompter: front}
	options := session.Options{
		Protocols: f.host.Protocols,
		ReadOnly:  f.readOnly,
		DryRun:    mode.dryRun,
		Keyring: keyring.Options{
			Backend:    getenv(f.host.Env, keyringVariable),
			Passphrase: passwords.keyringPassphrase,
		},
		OpenKeystore: keysource.Keystores(passwords.keystorePassword),
		CheckSigner:  wallet.CheckSigner,
	}
	if !mode.mayOpenBrowser() {
		return options, nil
	}

	if f.signingPage == nil {
		port, err := mode.browser.choosePort(f.host.Env)
		if err != nil {
			return session.Options{}, err
		}
		f.signingPage = &browser.Server{Port: port, Front: front.name(), Secrets: f.secrets}
	}
	f.signingPage.Invite = front.invite
	options.Browser = f.signingPage
	options.UseBrowser = mode.browser.requested
	return options, nil
}

// close tells the signing page how the command has ended, and stops serving it. Each
// command closes its own Manager.
func (f *managerFactory) close(commandErr error) {
	if f.signingPage == nil {
		return
	}
	if f.pageHasFinalResult {
		commandErr = nil
	}
	if isSilentExit(commandErr) {
		commandErr = errors.New("the command did not fully succeed; the terminal says why")
	}
	f.signingPage.Close(commandErr)
}

// accountOf returns a key's account. That is blank if another process has just removed it.
func accountOf(manager *session.Manager, key *session.Session) *session.Standing {
	account, _ := manager.Standing(key.Account)
	return &account
}

// refreshAccounts reads the named accounts, or all of them, from their services. An
// account that cannot be read is no error: its Standing says why.
func refreshAccounts(ctx context.Context, streams *terminal.Streams, manager *session.Manager, names []string) (view.View, error) {
	if err := manager.Refresh(ctx, names...); err != nil {
		return view.View{}, err
	}
	listed := view.Of(manager.Snapshot(), names...)
	if listed.Problem != "" {
		streams.Err.Linef("mayfly: %s", listed.Problem)
	}
	return listed, nil
}
