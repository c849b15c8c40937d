//go:build unix

package browser

import (
	"os/exec"
	"syscall"
)

// detach keeps Ctrl+C in the terminal from ending the user's browser.
func detach(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} }
