package cli

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/terminal"
	"mayfly/internal/keysource"
	"mayfly/internal/onboard"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

// signerOptions are the flags that say what signs for an account's owner.
type signerOptions struct {
	streams  *terminal.Streams
	keyInput keyInput

	// At most one of these sources is given.
	browser   bool
	keyFile   string
	keystore  string
	walletURL string
	ownerOf   string
	generate  bool

	// These pick one key from keyFile.
	keyName     string
	phraseIndex uint32
	phrasePath  string
}

func (o *signerOptions) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&o.browser, "browser", false, "sign with your browser wallet, which also supplies the address if --owner is not given")
	flags.StringVar(&o.keyFile, "key-file", "", "copy the wallet's key from this `file` into the keyring; - reads stdin, or prompts without echo")
	flags.StringVar(&o.keyName, "key-name", "", "use the key with this `name` or address in the file, even if it does not look like a wallet's key")
	flags.Uint32Var(&o.phraseIndex, "index", 0, "use account number `n` of a recovery phrase, counting from 0")
	flags.StringVar(&o.phrasePath, "path", "", "use this derivation `path` of a recovery phrase")
	flags.StringVar(&o.keystore, "keystore", "", "sign with this encrypted keystore `file`, which stays where it is and is unlocked each time")
	flags.StringVar(&o.walletURL, "signer", "", "with --owner, sign through the wallet's JSON-RPC at this `URL`")
	flags.StringVar(&o.ownerOf, "owner-of", "", "use the key that the keyring already holds for this `account` or address")
	flags.BoolVar(&o.generate, "generate", false, "create a new wallet key in the keyring")
}

// sourceCount returns how many sources of a signer were given.
func (o *signerOptions) sourceCount() int {
	return countTrue(o.browser, o.keyFile != "", o.keystore != "", o.walletURL != "", o.ownerOf != "", o.generate)
}

// picksFromPhrase reports whether --index or --path was given.
func (o *signerOptions) picksFromPhrase() bool {
	return o.phrasePath != "" || o.phraseIndex != 0
}

func (o *signerOptions) validate() error {
	switch {
	case o.sourceCount() > 1:
		return errors.New("give only one of --browser, --key-file, --keystore, --signer, --owner-of and --generate")
	case o.keyFile == "" && (o.keyName != "" || o.picksFromPhrase()):
		return errors.New("--key-name, --index and --path can only be used with --key-file")
	case o.phrasePath != "" && o.phraseIndex != 0:
		return errors.New("give --index or --path, not both")
	default:
		return nil
	}
}

// signerAttachment gives one draft the signer that the flags name. It saves nothing.
type signerAttachment struct {
	*signerOptions
	manager  *session.Manager
	protocol session.Protocol
	draft    *onboard.Draft
	dryRun   bool

	// fromPhrase is set by attach if it derived the key from a recovery phrase.
	fromPhrase bool
}

// attach sets the draft's signer. If no source was given, it leaves the draft as it is.
func (a *signerAttachment) attach(ctx context.Context) error {
	switch {
	case a.generate:
		return a.attachNewKey()
	case a.browser:
		return a.attachBrowser(ctx)
	case a.walletURL != "":
		return a.attachWalletURL()
	case a.ownerOf != "":
		return a.attachStoredKey(ctx)
	case a.keystore != "":
		return a.attachKeystore(ctx)
	case a.keyFile != "":
		return a.attachKeyFromFile(ctx)
	default:
		return nil
	}
}

func (a *signerAttachment) attachNewKey() error {
	usualKind := a.protocol.Identity.OwnerKinds[0]
	secret, err := keyring.Generate(usualKind)
	if err != nil {
		return err
	}
	a.draft.SetSigner(onboard.Signer{Secret: secret})
	a.draft.Generated = true
	return nil
}

// attachBrowser asks the wallet for its address, unless the owner is known.
func (a *signerAttachment) attachBrowser(ctx context.Context) error {
	if a.protocol.Wallet == "" {
		return session.Invalid("browser", "a browser wallet cannot sign for %s; give --key-file instead", a.protocol.Title)
	}
	a.draft.SetSigner(onboard.Signer{Wallet: session.BrowserSigner})
	if a.draft.Owner != "" {
		return nil
	}
	if a.dryRun {
		return session.Invalid("browser", "a dry run opens no browser; also give --owner")
	}
	owner, err := a.manager.AskAddress(ctx, a.protocol.Wallet)
	if err != nil {
		return err
	}
	a.draft.Owner = owner
	a.draft.OwnerChecked = true
	return nil
}

func (a *signerAttachment) attachWalletURL() error {
	if a.draft.Owner == "" {
		return session.Invalid("signer", "also give --owner, the address that it signs for")
	}
	a.draft.SetSigner(onboard.Signer{Wallet: a.walletURL})
	return nil
}

// attachStoredKey uses an owner key that is in the keyring already. It opens the
// keyring, which may prompt, only if the records alone do not identify the key.
func (a *signerAttachment) attachStoredKey(ctx context.Context) error {
	if stored, found := a.findRecordedKey(); found {
		a.draft.Owner = stored.Owner
		a.draft.SetSigner(onboard.Signer{KeyringItem: stored.Item})
		return nil
	}
	secret, err := a.manager.OwnerSecret(ctx, a.ownerOf)
	if err != nil {
		return err
	}
	a.draft.SetSigner(onboard.Signer{Secret: secret})
	return nil
}

// findRecordedKey finds the key of the account that --owner-of names, if the records
// show that it suits this protocol and the draft's owner.
func (a *signerAttachment) findRecordedKey() (stored session.KeptOwner, found bool) {
	source, err := a.manager.Standing(a.ownerOf)
	if err != nil {
		return session.KeptOwner{}, false // It may be an address.
	}
	wantedOwner, _ := a.protocol.Identity.ParseOwner(a.draft.Owner) // An invalid one matches no key.
	for _, candidate := range a.manager.KeptOwners(a.protocol) {
		suitsOwner := a.draft.Owner == "" || candidate.Owner == wantedOwner
		if candidate.Item == source.OwnerKey && suitsOwner {
			return candidate, true
		}
	}
	return session.KeptOwner{}, false
}

// attachKeystore unlocks the keystore once to learn its owner, and keeps only its path.
func (a *signerAttachment) attachKeystore(ctx context.Context) error {
	entries, err := keysource.ReadKeystore(a.keystore)
	if err != nil {
		return err
	}
	owners, err := a.keyInput.reader(a.keystore).Owners(ctx, entries, a.protocol, a.draft.Owner)
	if err != nil {
		return err
	}
	path, err := filepath.Abs(a.keystore)
	if err != nil {
		return err
	}
	a.draft.Owner = owners[0].Owner
	a.draft.SetSigner(onboard.Signer{Keystore: path})
	return nil
}

func (a *signerAttachment) attachKeyFromFile(ctx context.Context) error {
	entries, err := a.keyInput.readEntries(ctx, a.keyFile)
	if err != nil {
		return err
	}
	reader := a.keyInput.reader(a.keyFile)
	reader.Path = a.phrasePath
	reader.Index = a.phraseIndex
	reader.Chosen = a.keyName
	reader.Known = a.manager.Snapshot()
	owners, err := reader.Owners(ctx, entries, a.protocol, a.draft.Owner)
	if err != nil {
		return err
	}
	owner, err := a.chooseOwner(ctx, owners)
	if err != nil {
		return err
	}

	a.draft.SetSigner(onboard.Signer{Secret: owner.Secret})
	owner.Fill(&a.draft.Account, a.protocol)
	a.fromPhrase = owner.Form == keyfile.Phrase
	return nil
}

// chooseOwner picks the file's only key, or the one that --key-name names. Failing
// that, it asks the user.
func (o *signerOptions) chooseOwner(ctx context.Context, owners []keysource.Owner) (keysource.Owner, error) {
	var matches []keysource.Owner
	for _, owner := range owners {
		isNamed := strings.EqualFold(owner.Name, o.keyName) || strings.EqualFold(owner.Owner, o.keyName)
		if o.keyName == "" || isNamed {
			matches = append(matches, owner)
		}
	}
	if len(matches) == 1 {
		if o.picksFromPhrase() && matches[0].Form != keyfile.Phrase {
			return keysource.Owner{}, session.Invalid("", "--index and --path are for a recovery phrase, and this is a key; leave them out")
		}
		return matches[0], nil
	}
	if o.keyName != "" || !o.streams.Interactive() {
		return keysource.Owner{}, session.Invalid("", "choose one of the file's keys with --key-name:%s", numberedOwners(owners))
	}
	return o.askWhichOwner(ctx, owners)
}

func (o *signerOptions) askWhichOwner(ctx context.Context, owners []keysource.Owner) (keysource.Owner, error) {
	errNotChosen := errors.New("no key was chosen; nothing was saved")
	o.streams.Err.Linef("The file holds several keys:%s", numberedOwners(owners))
	answer, err := o.streams.Ask(ctx, "Which number?")
	if err != nil {
		return keysource.Owner{}, errors.Join(err, errNotChosen)
	}
	number, err := strconv.Atoi(answer)
	if err != nil || number < 1 || number > len(owners) {
		return keysource.Owner{}, errNotChosen
	}
	return owners[number-1], nil
}

// numberedOwners lists addresses and names, each after a line break. It shows no secret.
func numberedOwners(owners []keysource.Owner) string {
	var list strings.Builder
	for i, owner := range owners {
		fmt.Fprintf(&list, "\n  %d  %s  %s", i+1, owner.Owner, text.Clean(owner.Name))
	}
	return list.String()
}
