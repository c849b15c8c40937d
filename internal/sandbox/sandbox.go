// Package sandbox runs every service on loopback, with a home whose accounts
// point at them. Filecoin is a real EVM; the others are stand-ins.
//
// Start, in sandbox.go, starts the services, each of which is a sub-package. home.go gives
// the home folder an account on each. StartDemo, in demo.go, adds the keys that the demo
// shows, which demokeys.go lists.
package sandbox

import (
	"context"
	"errors"
	"path/filepath"

	"mayfly/internal/sandbox/clearnodesim"
	"mayfly/internal/sandbox/evm"
	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/sandbox/nitronodesim"
	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/sandbox/turnkeysim"
	"mayfly/keyring"
)

// Passphrase unlocks a sandbox's keyring.
const Passphrase = "sandbox"

// Keyring returns the options that open a sandbox's keyring.
func Keyring() keyring.Options {
	return keyring.Options{
		Backend:    "file",
		Throwaway:  true,
		Passphrase: func(context.Context, keyring.Prompt) (string, error) { return Passphrase, nil },
	}
}

// Sandbox is the running services.
type Sandbox struct {
	// Dir is the home, as an absolute path.
	Dir string
	// SecondWallet is an owner in the demo that has keys, and no account.
	SecondWallet string

	chain    *evm.Service
	fixtures []fixture.Fixture
	sui      *suisim.Service
	// closers are called in order by Close.
	closers []func()
}

// Start serves the services and makes dir their home. It writes sandbox.json
// last, so that a script can wait for that file.
func Start(ctx context.Context, dir string) (*Sandbox, error) {
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	s := &Sandbox{Dir: absolute}
	if err := s.start(ctx); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Sandbox) start(ctx context.Context) error {
	if err := s.claimDir(); err != nil {
		return err
	}
	if err := s.startServices(); err != nil {
		return err
	}
	manager, err := s.setUpHome(ctx, s.Dir)
	if err != nil {
		return err
	}
	manager.Close()
	return s.writeDescription()
}

func (s *Sandbox) startServices() error {
	chain, chainErr := startService(s, evm.Start)
	_, clearnodeErr := startService(s, clearnodesim.Start)
	_, nitronodeErr := startService(s, nitronodesim.Start)
	sui, suiErr := startService(s, suisim.Start)
	_, turnkeyErr := startService(s, turnkeysim.Start)
	_, injectiveErr := startService(s, injectivesim.Start)
	s.chain = chain
	s.sui = sui
	return errors.Join(chainErr, clearnodeErr, nitronodeErr, suiErr, turnkeyErr, injectiveErr)
}

// service is what each sub-package's Start returns.
type service interface {
	Fixtures() []fixture.Fixture
	Close()
}

// startService starts a service with its default options, and adds it to the sandbox.
func startService[Options any, Service service](s *Sandbox, start func(Options) (Service, error)) (Service, error) {
	var defaults Options
	running, err := start(defaults)
	if err != nil {
		return running, err
	}
	s.fixtures = append(s.fixtures, running.Fixtures()...)
	s.closers = append(s.closers, running.Close)
	return running, nil
}

// Close stops the services. The home stays.
func (s *Sandbox) Close() {
	for _, stop := range s.closers {
		stop()
	}
}
