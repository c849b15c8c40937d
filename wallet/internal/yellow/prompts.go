package yellow

import (
	"context"
	"errors"

	"mayfly/internal/prompt"
	"mayfly/session/provider"
	"mayfly/wallet"
)

// PlanOwner is the signer that the steps of one plan share, so that a wallet is connected once.
type PlanOwner struct {
	Account provider.Account
	Env     provider.Env

	signer wallet.Signer
}

// Open is wallet.OwnerSigner the first time, and returns the same signer after that.
func (o *PlanOwner) Open(ctx context.Context) (wallet.Signer, error) {
	if o.signer != nil {
		return o.signer, nil
	}
	signer, err := wallet.OwnerSigner(ctx, o.Account, o.Env)
	if err != nil {
		return nil, err
	}
	o.signer = signer
	return signer, nil
}

// FailKey confines a step's error to one key, so that the wallet is still asked about the
// others. The exception is a contract wallet, whose every signature would be useless.
func FailKey(key string, err error) error {
	if err == nil || errors.Is(err, wallet.ErrContractWallet) {
		return err
	}
	return &prompt.KeyError{Key: key, Err: err}
}

// failingOnlyKey returns a step in which a failure of the wallet is confined to one key.
func failingOnlyKey(key string, step provider.Step) provider.Step {
	return func(ctx context.Context) (provider.Envelope, error) {
		envelope, err := step(ctx)
		if wallet.IsRequestFailure(err) {
			return nil, FailKey(key, err)
		}
		return envelope, err
	}
}
