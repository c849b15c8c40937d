//go:build unix

package cli

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// fatal are the signals that would end the program if it did not catch them, and
// passed those that would do nothing, but may mean something to a child.
var (
	fatal = append([]os.Signal{
		syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGABRT,
		syscall.SIGILL, syscall.SIGTRAP, syscall.SIGSYS, syscall.SIGBUS, syscall.SIGFPE, syscall.SIGSEGV,
	}, named("SIGSTKFLT", "SIGEMT")...)
	passed = []os.Signal{syscall.SIGUSR1, syscall.SIGUSR2}
)

// named returns those of the signals that this system has.
func named(names ...string) (signals []os.Signal) {
	for _, name := range names {
		if s := unix.SignalNum(name); s != 0 {
			signals = append(signals, s)
		}
	}
	return signals
}

// typed reports whether a signal is one that the terminal sends to all in its
// foreground, while we and so our child are there. Where stdin leads is no matter.
func typed(s os.Signal) bool {
	tty, err := os.Open("/dev/tty")
	if err != nil {
		return false
	}
	defer tty.Close()
	foreground, err := unix.IoctlGetInt(int(tty.Fd()), unix.TIOCGPGRP)
	return (s == syscall.SIGINT || s == syscall.SIGQUIT) && err == nil && int32(foreground) == int32(syscall.Getpgrp())
}
