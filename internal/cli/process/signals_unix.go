//go:build unix

package process

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// fatalSignals would end the program if it did not catch them.
var fatalSignals = append([]os.Signal{
	syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGABRT,
	syscall.SIGILL, syscall.SIGTRAP, syscall.SIGSYS, syscall.SIGBUS, syscall.SIGFPE, syscall.SIGSEGV,
}, signalsNamed("SIGSTKFLT", "SIGEMT")...)

// userSignals do nothing to this program, but may mean something to a child.
var userSignals = []os.Signal{syscall.SIGUSR1, syscall.SIGUSR2}

// signalsNamed returns those of the named signals that this system has.
func signalsNamed(names ...string) []os.Signal {
	var signals []os.Signal
	for _, name := range names {
		if number := unix.SignalNum(name); number != 0 {
			signals = append(signals, number)
		}
	}
	return signals
}

// cameFromKeyboard reports whether the terminal has sent a signal to our child too. It
// sends those of Ctrl+C and Ctrl+\ to its whole foreground process group.
func cameFromKeyboard(received os.Signal) bool {
	hasKey := received == syscall.SIGINT || received == syscall.SIGQUIT
	return hasKey && inForeground()
}

// inForeground reports whether this process, and so its child, is in the foreground
// of its controlling terminal. That does not depend on where stdin leads.
func inForeground() bool {
	tty, err := os.Open("/dev/tty")
	if err != nil {
		return false
	}
	defer tty.Close()
	foregroundGroup, err := unix.IoctlGetInt(int(tty.Fd()), unix.TIOCGPGRP)
	if err != nil {
		return false
	}
	// The ioctl fills in only 32 bits.
	return int32(foregroundGroup) == int32(syscall.Getpgrp())
}
