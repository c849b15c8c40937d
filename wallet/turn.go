package wallet

import (
	"context"

	"mayfly/internal/prompt"
)

// TakeTurn waits until a browser wallet has dealt with the requests of other accounts, and
// is ready for this owner. A request under the returned context is then shown at once. Call
// it before making anything that soon expires, such as a challenge, and call end when the
// wallet has answered. For any other signer it returns at once.
//
// Other accounts wait until end is called, so do not wait for their locks meanwhile.
func TakeTurn(ctx context.Context, signer Signer) (turn context.Context, end func(), err error) {
	remote, isRemote := signer.(*Remote)
	if !isRemote {
		return ctx, func() {}, nil
	}
	turns, isShared := remote.browser.(prompt.Turns)
	if !isShared {
		return ctx, func() {}, nil
	}
	turn, end, err = turns.TakeTurn(ctx)
	if err != nil {
		return nil, nil, err
	}
	// The requests before this one may have left the wallet on another account or chain.
	if _, err := remote.browser.Ask(turn, *remote.baseRequest); err != nil {
		end()
		return nil, nil, err
	}
	return turn, end, nil
}
