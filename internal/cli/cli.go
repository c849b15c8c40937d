package cli

import (
	"cmp"
	"context"
	"os"

	"mayfly/internal/cli/process"
	"mayfly/internal/cli/terminal"
	"mayfly/session"
)

// Host is the world outside one run of the program.
type Host struct {
	Version   string
	Protocols []session.Protocol
	// Args are the command-line arguments, without the program's name.
	Args    []string
	Streams *terminal.Streams
	Env     Environment
	// FindHome says where Mayfly's files are, and OpenManager opens them.
	FindHome    func() (session.Home, error)
	OpenManager func(session.Options) (*session.Manager, error)
}

// Environment gives access to the environment variables.
type Environment interface {
	// Lookup returns a variable's value, and whether it is set.
	Lookup(name string) (value string, isSet bool)
	// All returns a new list of every variable, as "NAME=value".
	All() []string
}

type systemEnvironment struct{}

func (systemEnvironment) Lookup(name string) (string, bool) { return os.LookupEnv(name) }
func (systemEnvironment) All() []string                     { return os.Environ() }

// getenv returns a variable's value, which is empty if it is not set.
func getenv(env Environment, name string) string {
	value, _ := env.Lookup(name)
	return value
}

// dependencies are what a command can be built from. Each command copies those that it
// needs into its options.
type dependencies struct {
	streams   *terminal.Streams
	env       Environment
	protocols []session.Protocol
	managers  *managerFactory
	errors    errorPrinter
}

// Main runs the program in the real world, and returns its exit status.
func Main(version string, protocols ...session.Protocol) int {
	ctx, stop := process.CancelOnShutdown(context.Background())
	defer stop()
	return Run(ctx, &Host{
		Version:     version,
		Protocols:   protocols,
		Args:        os.Args[1:],
		Streams:     terminal.System(),
		Env:         systemEnvironment{},
		FindHome:    session.FindHome,
		OpenManager: session.Open,
	})
}

// Run runs the command that the host's arguments name, and returns its exit status.
func Run(ctx context.Context, host *Host) int {
	printer := newErrorPrinter(host.Streams.Err, host.Args)
	deps := &dependencies{
		streams:   host.Streams,
		env:       host.Env,
		protocols: host.Protocols,
		managers:  &managerFactory{host: host, secrets: printer.secrets},
		errors:    printer,
	}
	host.Streams.Console = mirroredConsole{Console: host.Streams.Console, managers: deps.managers}
	root := newRootCommand(deps, host.Version)
	root.SetArgs(append([]string{}, host.Args...)) // Given nil, cobra would read os.Args.
	root.SetOut(host.Streams.Out)
	root.SetErr(host.Streams.Err)

	cmd, err := root.ExecuteContextC(ctx)
	deps.managers.close(err)

	if isUsageError(err) {
		deps.errors.print(err)
		host.Streams.Err.Linef("See '%s --help'.", cmd.CommandPath())
		return exitUsage
	}
	// A command whose output was lost has not succeeded.
	err = cmp.Or(err, host.Streams.Out.WriteError())
	if err != nil && !isSilentExit(err) {
		deps.errors.print(err)
	}
	return exitStatusOf(err)
}
