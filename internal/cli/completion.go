package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"mayfly/internal/show"
	"mayfly/session"
)

// completeFromSnapshot completes an argument from what is already stored. Pressing tab
// must not reach the network or open the keyring.
func completeFromSnapshot(managers *managerFactory, choices func(session.Snapshot) []cobra.Completion) cobra.CompletionFunc {
	return func(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
		manager, err := managers.open(managerMode{})
		if err != nil {
			return nil, cobra.ShellCompDirectiveError
		}
		defer manager.Close()
		return choices(manager.Snapshot()), cobra.ShellCompDirectiveNoFileComp
	}
}

// sessionChoices offers the keys that are live, or whose secret is in the keyring.
func sessionChoices(snapshot session.Snapshot) []cobra.Completion {
	var choices []cobra.Completion
	for _, key := range snapshot.Sessions {
		if key.State.Live() || key.Local {
			description := fmt.Sprintf("%s %s (%s)", key.Account, key.Label, key.State)
			choices = append(choices, cobra.CompletionWithDesc(key.ID, description))
		}
	}
	return choices
}

func accountChoices(snapshot session.Snapshot) []cobra.Completion {
	var choices []cobra.Completion
	for _, account := range snapshot.Accounts {
		choices = append(choices, cobra.CompletionWithDesc(account.Name, account.Where()))
	}
	return choices
}

// operationChoices offers the unsettled operations.
func operationChoices(snapshot session.Snapshot) []cobra.Completion {
	var choices []cobra.Completion
	for _, operation := range show.UnsettledOf(snapshot.Accounts) {
		description := operation.Account.Name + ": " + operation.Title
		choices = append(choices, cobra.CompletionWithDesc(operation.ID, description))
	}
	return choices
}

// completeFlag sets the completion of a flag that the command has just declared.
func completeFlag(cmd *cobra.Command, flag string, complete cobra.CompletionFunc) {
	_ = cmd.RegisterFlagCompletionFunc(flag, complete) // It fails only for an unknown or repeated flag.
}

// fixedChoices completes a value from a list.
func fixedChoices(values []string) cobra.CompletionFunc {
	return cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)
}

// addAccountFlag adds --account, which narrows a command to some accounts.
func addAccountFlag(cmd *cobra.Command, managers *managerFactory, names *[]string) {
	cmd.Flags().StringArrayVar(names, "account", nil, "only the account with this `name`; repeat for several")
	completeFlag(cmd, "account", completeFromSnapshot(managers, accountChoices))
}
