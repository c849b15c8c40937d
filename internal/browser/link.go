package browser

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"mayfly/internal/text"
)

// Link is a one-time link to the signing page.
type Link struct {
	URL  string
	Port int
	// Skip aborts the request that is waiting for the page.
	Skip func()
}

// Forward returns the ssh command that makes the page reachable from the user's own machine.
// It is empty unless this program is running over SSH.
func (l Link) Forward() string {
	// SSH_CONNECTION is "client-address client-port server-address server-port".
	connection := strings.Fields(os.Getenv("SSH_CONNECTION"))
	if len(connection) == 0 && os.Getenv("SSH_TTY") == "" {
		return ""
	}
	destination := "THIS-HOST"
	if len(connection) == 4 {
		destination = text.Clean(connection[2])
		if port := connection[3]; port != "22" {
			destination = "-p " + text.Clean(port) + " " + destination
		}
	}
	return fmt.Sprintf("ssh -N -L %d:127.0.0.1:%d %s", l.Port, l.Port, destination)
}

// Open starts a browser on the link without waiting for it, and reports whether one started.
func (l Link) Open() bool {
	for _, command := range browserCommands() {
		if l.openWith(command) {
			return true
		}
	}
	return false
}

// browserCommands returns the commands to try: those in $BROWSER, or else the system's own.
func browserCommands() [][]string {
	var commands [][]string
	for _, entry := range filepath.SplitList(os.Getenv("BROWSER")) {
		// An entry is either a path, which may contain spaces, or a command with arguments.
		commands = append(commands, []string{entry}, strings.Fields(entry))
	}
	switch {
	case len(commands) > 0:
		return commands
	case runtime.GOOS == "darwin":
		return [][]string{{"open"}}
	case runtime.GOOS == "windows":
		return [][]string{{"rundll32", "url.dll,FileProtocolHandler"}}
	case os.Getenv("WSL_DISTRO_NAME") != "":
		return [][]string{{"wslview"}, {"xdg-open"}}
	case os.Getenv("DISPLAY") != "" || os.Getenv("WAYLAND_DISPLAY") != "":
		return [][]string{{"xdg-open"}}
	}
	// Without a display, xdg-open would start a text browser, which would use up the link.
	return nil
}

// openWith starts a command, and reports whether it could. The URL replaces each %s in the
// arguments, or is appended if there is none.
func (l Link) openWith(command []string) bool {
	if len(command) == 0 {
		return false
	}
	var args []string
	hasPlaceholder := false
	for _, arg := range command[1:] {
		hasPlaceholder = hasPlaceholder || strings.Contains(arg, "%s")
		args = append(args, strings.ReplaceAll(arg, "%s", l.URL))
	}
	if !hasPlaceholder {
		args = append(args, l.URL)
	}

	cmd := exec.Command(command[0], args...)
	// The browser outlives this run, and must not inherit its passphrases.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "MAYFLY_PASSPHRASE=") || strings.HasPrefix(variable, "MAYFLY_KEYSTORE_PASSWORD=")
	})
	detach(cmd)
	if cmd.Start() != nil {
		return false
	}
	go cmd.Wait() //nolint:errcheck // The link is printed in any case.
	return true
}
