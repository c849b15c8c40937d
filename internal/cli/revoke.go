package cli

import (
	"context"
	"errors"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/input"
	"mayfly/internal/keysource"
	"mayfly/internal/leak"
	"mayfly/session"
)

type revokeOptions struct {
	changeOptions
	keyInput keyInput

	// Exactly one of these three says which keys to revoke.
	keyNames    []string
	leakedFiles []string
	all         bool

	// permissions goes with keyNames, and the other two go with all.
	permissions []string
	accounts    []string
	freeze      bool

	feePayer string
}

func newRevokeCommand(deps *dependencies) *cobra.Command {
	opts := &revokeOptions{changeOptions: newChangeOptions(deps), keyInput: newKeyInput(deps)}
	cmd := &cobra.Command{
		Use:   "revoke (SESSION... | --key-file FILE... | --all)",
		Short: "Revoke keys, and confirm that they are dead",
		Long: `Revoke the keys that you name, those found in a leaked file, or all of them.
Mayfly then reads the service again, and reports each key as one of:

  Still able to act     with the reason, and what to do next
  Could not be checked  assume that it still works
  Confirmed dead        the service says so

Anything in the first two gives exit status 3. Fix the cause and run the same
command again: it does only what is left.

Only accounts that you have added are covered; for any other wallet, use
'mayfly scan --browser --revoke'. --all leaves long-lived keys, such as Turnkey
API keys, until you name them. Revoking undoes nothing that a key has already
done. If the wallet's own key has leaked, revoking cannot help: move your
assets to a new wallet.`,
		Example: `  mayfly revoke Chess
  mayfly revoke --key-file leaked.env
  mayfly revoke --all --freeze
  mayfly revoke --all --fee-payer savings`,
		Args: func(_ *cobra.Command, args []string) error {
			opts.keyNames = args
			return opts.validate()
		},
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runRevoke(cmd.Context(), opts)
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&opts.all, "all", false, "revoke every session key, including any that appears while this runs")
	flags.BoolVar(&opts.freeze, "freeze", false, "with --all, also freeze the accounts that can be frozen (MemWal)")
	flags.StringArrayVar(&opts.leakedFiles, "key-file", nil, "revoke the keys found in this `file`, folder or archive, on all your accounts; - reads stdin, or prompts without echo; repeat for several")
	flags.StringArrayVar(&opts.permissions, "permission", nil, "revoke only this `permission` of the named keys; repeat for several")
	addAccountFlag(cmd, deps.managers, &opts.accounts)
	addFeePayerFlag(cmd, deps.managers, &opts.feePayer)
	opts.addChangeFlags(cmd)
	return cmd
}

// addFeePayerFlag adds --fee-payer, which names one of the user's accounts.
func addFeePayerFlag(cmd *cobra.Command, managers *managerFactory, feePayer *string) {
	cmd.Flags().StringVar(feePayer, "fee-payer", "", "have this other `account` of yours pay the fee, for an owner that has no gas (Injective)")
	_ = cmd.RegisterFlagCompletionFunc("fee-payer", completeFromSnapshot(managers, accountChoices)) // The flag has just been added.
}

func (o *revokeOptions) validate() error {
	byName := len(o.keyNames) > 0
	byFile := len(o.leakedFiles) > 0
	switch {
	case byName && byFile:
		return errors.New("name keys or give --key-file, not both; for several files, repeat --key-file or give their folder")
	case countTrue(byName, byFile, o.all) != 1:
		return errors.New("say what to revoke in exactly one way: name the keys, or give --key-file or --all")
	case slices.Contains(o.leakedFiles, ""):
		return errors.New("--key-file is empty; name a file, or - for stdin")
	case !o.all && (o.freeze || len(o.accounts) > 0):
		return errors.New("--account and --freeze can only be used with --all")
	case !byName && len(o.permissions) > 0:
		return errors.New("--permission can only be used with keys that you name")
	default:
		return nil
	}
}

func runRevoke(ctx context.Context, opts *revokeOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return planRevoke(ctx, opts, manager)
	})
}

func planRevoke(ctx context.Context, opts *revokeOptions, manager *session.Manager) (*session.Change, error) {
	// A real revocation does not wait for slow accounts or a long search before its
	// review. A dry run does, because the review is all that it produces.
	patient := opts.dryRun

	if opts.all {
		return manager.PlanRevokeAll(ctx, session.Everything{Accounts: opts.accounts, Freeze: opts.freeze, Patient: patient, FeePayer: opts.feePayer})
	}
	if len(opts.leakedFiles) > 0 {
		search, err := newLeakSearch(ctx, opts.keyInput, opts.leakedFiles)
		if err != nil {
			return nil, err
		}
		return manager.PlanRevokeLeaked(ctx, session.Leak{Search: search, Patient: patient, FeePayer: opts.feePayer})
	}

	// An empty --permission, as from an unset shell variable, must not revoke the whole key.
	permissions := input.Words(strings.Join(opts.permissions, " "))
	if len(permissions) == 0 && len(opts.permissions) > 0 {
		return nil, session.Invalid("permission", "the value is empty; name a permission, or leave the flag out to revoke the whole key")
	}
	return manager.PlanRevokeNamed(ctx, session.NamedKeys{Names: opts.keyNames, Permissions: permissions, FeePayer: opts.feePayer})
}

// newLeakSearch prepares a search for keys in the values of --key-file.
func newLeakSearch(ctx context.Context, in keyInput, files []string) (session.Search, error) {
	limitMemoryForSearch()

	var sources []leak.Source
	for _, file := range files {
		if file != stdinFile {
			sources = append(sources, leak.Source{Name: file})
		}
	}
	// Stdin goes last, since a pipe may stay open.
	if slices.Contains(files, stdinFile) {
		stdin, err := in.openStdin(ctx)
		if err != nil {
			return nil, err
		}
		sources = append(sources, leak.Source{Name: "standard input", Stream: stdin})
	}
	return keysource.Search(sources, in.passwords.keystorePassword)
}

// limitMemoryForSearch makes the garbage collector work harder. Left alone, it would let
// a long search take twice the memory that it needs. A lower GOMEMLIMIT stays in force.
func limitMemoryForSearch() {
	const softLimit = 110 << 20
	currentLimit := debug.SetMemoryLimit(-1) // A negative value only reads the limit.
	debug.SetMemoryLimit(min(currentLimit, softLimit))
}
