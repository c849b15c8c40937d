package busguard

import (
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	variable = "DBUS_SESSION_BUS_ADDRESS"
	// noBus names a transport that does not exist, so dialling it fails at once.
	noBus = "disabled:"
	// patience is how long a bus has to greet us. systemd may have to start it.
	patience = 2 * time.Second
)

func init() {
	given, wasSet := os.LookupEnv(variable)
	restore = func() {
		if wasSet {
			_ = os.Setenv(variable, given)
		} else {
			_ = os.Unsetenv(variable)
		}
	}
	_ = os.Setenv(variable, choose(given))
}

// choose returns the first of the given addresses that is worth dialling, or
// the user's own bus when none is given.
func choose(given string) string {
	if given == "" || strings.HasPrefix(given, "autolaunch:") {
		dir := os.Getenv("XDG_RUNTIME_DIR")
		if dir == "" {
			dir = "/run/user/" + strconv.Itoa(os.Getuid())
		}
		given = "unix:path=" + dir + "/bus"
	}
	for address := range strings.SplitSeq(given, ";") {
		if socket, local := socketOf(address); address != "" && (!local || answers(socket)) {
			return address
		}
	}
	return noBus
}

func socketOf(address string) (socket string, local bool) {
	options, local := strings.CutPrefix(address, "unix:")
	for option := range strings.SplitSeq(options, ",") {
		switch key, value, _ := strings.Cut(option, "="); key {
		case "path":
			socket = value
		case "abstract":
			socket = "@" + value
		}
	}
	return socket, local
}

// answers reports whether something replies to the opening of a D-Bus login.
// It uses system calls because package net would come too late.
func answers(socket string) bool {
	fd, err := syscall.Socket(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC|syscall.SOCK_NONBLOCK, 0)
	if err != nil {
		return false
	}
	conn := os.NewFile(uintptr(fd), socket)
	defer conn.Close()
	if syscall.Connect(fd, &syscall.SockaddrUnix{Name: socket}) != nil || conn.SetDeadline(time.Now().Add(patience)) != nil {
		return false
	}
	if _, err := conn.WriteString("\x00AUTH\r\n"); err != nil {
		return false
	}
	_, err = conn.Read(make([]byte, 256))
	return err == nil
}
