package cli

import (
	"fmt"
	"time"

	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/show"
	"mayfly/session"
)

const noAccountsMessage = "No accounts yet. Run 'mayfly scan ADDRESS' to find a wallet's keys, 'mayfly' to add a wallet, or 'mayfly demo' to try it out."

// warnIncomplete names each account that was not read in full. If there is one, it
// returns the exit status for that, so that missing keys cannot pass for no keys.
func warnIncomplete(streams *terminal.Streams, accounts []session.Standing) error {
	var status error
	for _, account := range accounts {
		if !account.Complete() {
			render.Paragraph(streams.Err, "%s", whyIncomplete(&account))
			status = silentExit(exitIncomplete)
		}
	}
	return status
}

func whyIncomplete(account *session.Standing) string {
	isFormer := account.Was != ""
	switch {
	case isFormer:
		return fmt.Sprintf("%s is not read: %s", account.Name, account.Error)
	case account.Error == "":
		return fmt.Sprintf("%s may have more keys than are shown: %s", account.Name, account.Trouble())
	case account.ReadAt.IsZero():
		return fmt.Sprintf("%s could not be read: %s", account.Name, account.Error)
	default:
		lastRead := show.Age(account.ReadAt, time.Now())
		return fmt.Sprintf("%s could not be read (last read: %s): %s", account.Name, lastRead, account.Error)
	}
}

// warnUnsettled names each request that is signed but not confirmed, and says how to
// finish or cancel it.
func warnUnsettled(streams *terminal.Streams, accounts []session.Standing) {
	for _, operation := range show.UnsettledOf(accounts) {
		render.Paragraph(streams.Err, "%s: %s", operation.Account.Name, show.DescribeUnsettled(&operation.Unsettled, time.Now()))
		render.Hanging(streams.Err, "  ", operation.Advice)
	}
}

// warnUnwantedKeys names each key that can act against the user's will, because it was
// not revoked or has come back, and says what to do.
func warnUnwantedKeys(streams *terminal.Streams, keys []session.Session) {
	for _, key := range keys {
		if !key.State.Live() {
			continue
		}
		for _, alert := range key.Alerts {
			render.Paragraph(streams.Err, "%s: %s: %s", key.Account, key.Title(), alert)
		}
		if key.NotRevoked() {
			render.Hanging(streams.Err, "  ", "To keep the key instead, run 'mayfly cancel "+key.ID+"'.")
		}
	}
}
