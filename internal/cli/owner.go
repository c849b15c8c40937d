package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/keysource"
	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

// ownerSource holds the flags that say what signs for an account.
type ownerSource struct {
	file, keystore, signer, ownerOf string
	generate, browser               bool

	name, path  string
	index       uint32
	yes, dryRun bool
}

func (s *ownerSource) flags(cmd *cobra.Command) {
	f := cmd.Flags()
	f.BoolVar(&s.browser, "browser", false, "sign with a wallet in your browser, which also tells the address if --owner does not")
	f.StringVar(&s.file, "key-file", "", "move the owner key in this `file` into the keyring; - reads stdin, or asks without echo")
	f.StringVar(&s.name, "key-name", "", "which of the file's keys, by its `name` or address, even one not named as a wallet's")
	f.Uint32Var(&s.index, "index", 0, "a recovery phrase's `n`th account, from 0")
	f.StringVar(&s.path, "path", "", "a recovery phrase's derivation `path`")
	f.StringVar(&s.keystore, "keystore", "", "leave this encrypted `file` where it is, and unlock it only to sign")
	f.StringVar(&s.signer, "signer", "", "with --owner, sign through the wallet's JSON-RPC at this `URL`")
	f.StringVar(&s.ownerOf, "owner-of", "", "use the owner key in the keyring of this `account` or address")
	f.BoolVar(&s.generate, "generate", false, "make a new owner key in the keyring")
	f.BoolVarP(&s.yes, "yes", "y", false, "do not ask about a recovery phrase's address")
	f.BoolVar(&s.dryRun, "dry-run", false, "show the account, and save nothing")
}

func (s *ownerSource) count() int {
	return count(s.file != "", s.keystore != "", s.signer != "", s.ownerOf != "", s.generate, s.browser)
}

func (s *ownerSource) check() error {
	switch {
	case s.count() > 1:
		return errors.New("give only one of --browser, --key-file, --keystore, --signer, --owner-of and --generate")
	case s.file == "" && (s.name != "" || s.path != "" || s.index != 0):
		return errors.New("--key-name, --index and --path go with --key-file")
	case s.path != "" && s.index != 0:
		return errors.New("give --index or --path, not both")
	}
	return nil
}

const askForKey = "Key or recovery phrase, on one line (hidden)"

// readKeys reads a key file, or stdin, or a key typed without echo.
func (a *app) readKeys(ctx context.Context, file string) ([]keyfile.Entry, keysource.Reader, error) {
	reader := keysource.Reader{Name: file, Password: keystorePassword(&a.tty)}
	var raw []byte
	var err error
	if file == "-" && isTerminal(os.Stdin) {
		var typed string
		typed, err = a.tty.Secret(ctx, askForKey, "")
		raw = []byte(typed)
	} else {
		raw, err = stoppable(ctx, func() ([]byte, error) { return keyfile.Read(file, os.Stdin) })
	}
	if err != nil {
		return nil, reader, err
	}
	if file == "-" {
		a.tty.stdinTaken, reader.Name, file = true, "the keystore", ""
	}
	entries, err := stoppable(ctx, func() ([]keyfile.Entry, error) { return keyfile.Parse(file, raw) })
	return entries, reader, err
}

func (a *app) saveAccount(ctx context.Context, m *session.Manager, was string, account session.Account, source *ownerSource) error {
	p, err := m.Protocol(account.Protocol)
	if err != nil {
		return err
	}
	key, err := a.attach(ctx, m, p, &account, source)
	if err != nil {
		return err
	}
	checked, err := m.CheckAccount(was, account, key.Secret)
	if err != nil {
		return err
	}
	if old, _ := m.Standing(was); key.Secret.IsZero() && (checked.WatchOnly() || checked.Browser()) && checked.Owner != old.Owner {
		if err := m.CheckOwner(ctx, checked); err != nil {
			return err
		}
	}
	if source.dryRun {
		_, err := fmt.Fprintf(a.out, "Would save %s: %s %s, owner %s\n", checked.Name, p.Title, checked.Network, checked.Owner)
		return err
	}
	if key.Form == keyfile.Phrase {
		a.say("This recovery phrase gives the owner %s; --index or --path picks another.", checked.Owner)
		if !source.yes && a.tty.attended() {
			if ok, err := a.tty.confirm(ctx, "Is that the one?"); err != nil || !ok {
				return errors.Join(err, errors.New("nothing was saved"))
			}
		}
	}
	before := m.Snapshot()
	old, _ := m.Standing(was) // none, for a new account
	saved, err := m.SaveAccount(ctx, was, account, key.Secret)
	if err != nil {
		return err
	}
	after := m.Snapshot()
	notes := show.Welcome(&saved, after.Keyring, source.generate)
	if was != "" {
		notes = append(notes, show.Edited(&before, &after, &old, &saved)...)
	}
	for _, note := range notes {
		hang(a.err, "", note)
	}
	if a.json {
		return printJSON(a, encodeAccount(&saved))
	}
	_, err = fmt.Fprintf(a.out, "Saved %s: %s, owner %s (%s)\n", saved.Name, saved.Where(), saved.Owner, show.Signing(&saved))
	return err
}

// attach fills in what signs for the account, and returns a key to store, if any.
func (a *app) attach(ctx context.Context, m *session.Manager, p session.Protocol, account *session.Account, source *ownerSource) (key keysource.Owner, err error) {
	switch {
	case source.generate:
		key.Secret, err = keyring.Generate(p.Identity.OwnerKinds[0])
	case source.browser && p.Wallet == "":
		err = session.Invalid("browser", "a browser wallet cannot sign for %s; give --key-file instead", p.Title)
	case source.browser && account.Owner == "" && source.dryRun:
		err = session.Invalid("browser", "a dry run opens no browser; also give --owner")
	case source.browser:
		if account.Signer = session.BrowserSigner; account.Owner == "" {
			account.Owner, err = m.AskAddress(ctx, p.Wallet)
		}
	case source.signer != "":
		if account.Signer = source.signer; account.Owner == "" {
			err = session.Invalid("signer", "also give --owner, the address that it signs for")
		}
	case source.ownerOf != "":
		if !shareOwner(m, p, account, source.ownerOf) {
			key.Secret, err = m.OwnerSecret(ctx, source.ownerOf)
		}
	case source.keystore != "":
		err = a.pointAtKeystore(ctx, p, account, source.keystore)
	case source.file != "":
		if key, err = a.pickOwner(ctx, m, p, account.Owner, source); err == nil {
			key.Fill(account, p)
		}
	}
	return key, err
}

// shareOwner attaches another account's key without opening the keyring, if it can.
func shareOwner(m *session.Manager, p session.Protocol, account *session.Account, name string) bool {
	other, _ := m.Standing(name) // it may be an address
	for _, kept := range m.KeptOwners(p) {
		if wanted, _ := p.Identity.ParseOwner(account.Owner); kept.Item == other.OwnerKey && (account.Owner == "" || wanted == kept.Owner) {
			account.Owner, account.OwnerKey = kept.Owner, kept.Item
			return true
		}
	}
	return false
}

func (a *app) pointAtKeystore(ctx context.Context, p session.Protocol, account *session.Account, path string) error {
	entries, err := keysource.ReadKeystore(path)
	if err != nil {
		return err
	}
	owners, err := keysource.Reader{Name: path, Password: keystorePassword(&a.tty)}.Owners(ctx, entries, p, account.Owner)
	if err != nil {
		return err
	}
	account.Owner = owners[0].Owner
	account.Keystore, err = filepath.Abs(path)
	return err
}

func (a *app) pickOwner(ctx context.Context, m *session.Manager, p session.Protocol, known string, source *ownerSource) (keysource.Owner, error) {
	entries, reader, err := a.readKeys(ctx, source.file)
	if err != nil {
		return keysource.Owner{}, err
	}
	reader.Path, reader.Index, reader.Chosen, reader.Known = source.path, source.index, source.name, m.Snapshot()
	owners, err := reader.Owners(ctx, entries, p, known)
	if err != nil {
		return keysource.Owner{}, err
	}
	named := slices.DeleteFunc(slices.Clone(owners), func(o keysource.Owner) bool {
		return source.name != "" && !strings.EqualFold(o.Name, source.name) && !strings.EqualFold(o.Owner, source.name)
	})
	if len(named) == 1 {
		if named[0].Form != keyfile.Phrase && (source.path != "" || source.index != 0) {
			return keysource.Owner{}, session.Invalid("", "--index and --path are for a recovery phrase, and this is a key; leave them out")
		}
		return named[0], nil
	}
	var list strings.Builder
	for i, o := range owners {
		fmt.Fprintf(&list, "\n  %d  %s  %s", i+1, o.Owner, text.Clean(o.Name))
	}
	if !a.tty.attended() || source.name != "" {
		return keysource.Owner{}, session.Invalid("", "choose one of the file's keys with --key-name:%s", list.String())
	}
	a.say("The file holds several keys:%s", list.String())
	answer, err := a.tty.line(ctx, "Which number?")
	if n, _ := strconv.Atoi(answer); err == nil && n >= 1 && n <= len(owners) {
		return owners[n-1], nil
	}
	return keysource.Owner{}, errors.Join(err, errors.New("no key was chosen; nothing was saved"))
}
