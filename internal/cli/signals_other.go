//go:build !unix

package cli

import (
	"os"
	"syscall"
)

var fatal, passed = []os.Signal{os.Interrupt, syscall.SIGTERM}, []os.Signal{}

// typed reports whether the console has sent a signal to our child too.
func typed(s os.Signal) bool { return s == os.Interrupt }
