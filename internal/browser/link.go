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

// Link opens the page, once.
type Link struct {
	URL  string
	Port int
	// Skip gives up the request that waits for the page.
	Skip func()
}

// Forward is the command that brings the page to the user's own machine, if
// this run is over SSH.
func (l Link) Forward() string {
	connection := strings.Fields(os.Getenv("SSH_CONNECTION"))
	if len(connection) == 0 && os.Getenv("SSH_TTY") == "" {
		return ""
	}
	host := "THIS-HOST"
	if len(connection) == 4 {
		host = text.Clean(connection[2])
		if connection[3] != "22" {
			host = "-p " + text.Clean(connection[3]) + " " + host
		}
	}
	return fmt.Sprintf("ssh -N -L %d:127.0.0.1:%d %s", l.Port, l.Port, host)
}

// Open starts the first program in $BROWSER that there is, or else the system's
// own opener. It does not wait, and reports whether one started.
func (l Link) Open() bool {
	var commands [][]string
	for _, entry := range filepath.SplitList(os.Getenv("BROWSER")) {
		commands = append(commands, []string{entry}, strings.Fields(entry)) // a path may hold spaces
	}
	switch {
	case commands != nil:
	case runtime.GOOS == "darwin":
		commands = [][]string{{"open"}}
	case runtime.GOOS == "windows":
		commands = [][]string{{"rundll32", "url.dll,FileProtocolHandler"}}
	case os.Getenv("WSL_DISTRO_NAME") != "":
		commands = [][]string{{"wslview"}, {"xdg-open"}}
	case os.Getenv("DISPLAY")+os.Getenv("WAYLAND_DISPLAY") != "": // or else it would start a text browser, which uses the link up
		commands = [][]string{{"xdg-open"}}
	}
	return slices.ContainsFunc(commands, l.start)
}

func (l Link) start(command []string) bool {
	if len(command) == 0 {
		return false
	}
	if !strings.Contains(strings.Join(command[1:], " "), "%s") {
		command = append(command, "%s")
	}
	cmd := exec.Command(command[0])
	for _, arg := range command[1:] {
		cmd.Args = append(cmd.Args, strings.ReplaceAll(arg, "%s", l.URL))
	}
	// The browser outlives this run, and has no use for its passphrases.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "MAYFLY_PASSPHRASE=") || strings.HasPrefix(v, "MAYFLY_KEYSTORE_PASSWORD=")
	})
	detach(cmd)
	if cmd.Start() != nil {
		return false
	}
	go cmd.Wait() //nolint:errcheck // the link is printed in any case
	return true
}
