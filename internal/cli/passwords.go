package cli

import (
	"context"
	"errors"
	"fmt"

	"mayfly/internal/cli/terminal"
	"mayfly/keyring"
	"mayfly/wallet/keyfile"
)

// The variables through which scripts unlock the file keyring and a keystore.
const (
	passphraseVariable       = "MAYFLY_PASSPHRASE"
	keystorePasswordVariable = "MAYFLY_KEYSTORE_PASSWORD"
)

// secretPrompter asks the user for a secret, with a notice above the question.
type secretPrompter interface {
	Secret(ctx context.Context, question, notice string) (string, error)
}

// passwordSource takes passwords from the environment, or else asks the user.
type passwordSource struct {
	env      Environment
	prompter secretPrompter
}

// keyringPassphrase returns the passphrase of the file keyring.
func (s passwordSource) keyringPassphrase(ctx context.Context, request keyring.Prompt) (string, error) {
	if fromEnv, isSet := s.env.Lookup(passphraseVariable); isSet {
		if request.Retry {
			return "", fmt.Errorf("%w in %s", keyring.ErrPassphrase, passphraseVariable)
		}
		return fromEnv, nil
	}
	passphrase, err := s.askPassphrase(ctx, request)
	if errors.Is(err, terminal.ErrNoTerminal) {
		return "", fmt.Errorf("it needs its passphrase, and %w; set %s", err, passphraseVariable)
	}
	return passphrase, err
}

func (s passwordSource) askPassphrase(ctx context.Context, request keyring.Prompt) (string, error) {
	if request.Create {
		return s.askNewPassphrase(ctx)
	}
	notice := ""
	if request.Retry {
		notice = "Wrong passphrase."
	}
	return s.prompter.Secret(ctx, "Keyring passphrase", notice)
}

// askNewPassphrase asks until the user has typed the same passphrase twice.
func (s passwordSource) askNewPassphrase(ctx context.Context) (string, error) {
	notice := "Your keys will be encrypted with this passphrase. It cannot be recovered."
	for {
		passphrase, err := s.prompter.Secret(ctx, "New keyring passphrase", notice)
		if err != nil {
			return "", err
		}
		if passphrase == "" {
			notice = "The passphrase cannot be empty."
			continue
		}
		repeated, err := s.prompter.Secret(ctx, "The same passphrase again", "")
		if err != nil {
			return "", err
		}
		if repeated == passphrase {
			return passphrase, nil
		}
		notice = "The passphrases did not match; try again."
	}
}

// keystorePassword returns the password of an encrypted keystore file. retry says that
// the previous one was wrong.
func (s passwordSource) keystorePassword(ctx context.Context, keystore string, retry bool) (string, error) {
	if fromEnv, isSet := s.env.Lookup(keystorePasswordVariable); isSet {
		if retry {
			// ErrPassword is not wrapped, since that would invite another try with the same value.
			return "", fmt.Errorf("%s in %s", keyfile.ErrPassword.Error(), keystorePasswordVariable)
		}
		return fromEnv, nil
	}
	notice := ""
	if retry {
		notice = "Wrong password."
	}
	password, err := s.prompter.Secret(ctx, "Password of "+keystore, notice)
	if errors.Is(err, terminal.ErrNoTerminal) {
		return "", fmt.Errorf("the keystore needs its password, and %w; set %s", err, keystorePasswordVariable)
	}
	return password, err
}
