package cli

import (
	"context"
	"os/exec"
	"slices"
	"strings"

	"mayfly/internal/cli/process"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/keysource"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

// childRunner runs another program with a session key in its environment.
type childRunner struct {
	streams *terminal.Streams
	env     Environment
	manager *session.Manager
}

// run runs a program on our own streams. If the program fails, the error is a
// silentExit with its status.
func (r childRunner) run(ctx context.Context, command []string, secret session.Export) error {
	child := exec.Command(command[0], command[1:]...)
	child.Stdin = r.streams.In
	child.Stdout = r.streams.Out.Unwrap()
	child.Stderr = r.streams.Err.Unwrap()
	child.Env = r.inheritedVariables(ctx)
	for _, variable := range secret.Env {
		child.Env = append(child.Env, variable.Name+"="+variable.Value)
	}

	status, err := process.Run(ctx, child)
	if err != nil {
		return err
	}
	if status != exitOK {
		return silentExit(status)
	}
	return nil
}

// inheritedVariables returns our environment, without the variables that would give a
// child more than its session key: passwords, and owner keys under any name.
func (r childRunner) inheritedVariables(ctx context.Context) []string {
	inherited := []string{} // Given nil, exec would pass on the whole environment.
	for _, variable := range r.env.All() {
		name, value, _ := strings.Cut(variable, "=")
		isPassword := strings.EqualFold(name, passphraseVariable) || strings.EqualFold(name, keystorePasswordVariable)
		if isPassword {
			continue
		}
		if r.holdsOwnerKey(ctx, value) {
			r.streams.Err.Linef("%s holds an owner key, so it is not passed to the command.", name)
			continue
		}
		inherited = append(inherited, variable)
	}
	return inherited
}

// holdsOwnerKey reports whether some text contains the key of any account's owner.
func (r childRunner) holdsOwnerKey(ctx context.Context, value string) bool {
	entries, _ := keyfile.Scan("", []byte(value)) // It fails if nothing looks like a key.
	// A keystore is of no use without its password, and opening one would prompt for that.
	entries = slices.DeleteFunc(entries, func(entry keyfile.Entry) bool { return entry.Form == keyfile.Keystore })
	if len(entries) == 0 {
		return false
	}
	candidates, _ := keysource.Reader{}.Candidates(ctx, entries) // Only a keystore can fail.
	return r.manager.IsOwnerKey(candidates)
}
