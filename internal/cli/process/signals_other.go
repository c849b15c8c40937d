//go:build !unix

package process

import (
	"os"
	"syscall"
)

// fatalSignals would end the program if it did not catch them.
var fatalSignals = []os.Signal{os.Interrupt, syscall.SIGTERM}

// userSignals do not exist on this platform.
var userSignals []os.Signal

// cameFromKeyboard reports whether the console has sent a signal to our child too.
func cameFromKeyboard(received os.Signal) bool {
	return received == os.Interrupt
}
