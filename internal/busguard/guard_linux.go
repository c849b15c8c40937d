package busguard

import (
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	addressVariable = "DBUS_SESSION_BUS_ADDRESS"
	// noBus names a transport that does not exist, so dialling it fails at once.
	noBus = "disabled:"
	// replyTimeout is how long a bus has to answer. systemd may have to start it.
	replyTimeout = 2 * time.Second
)

func init() {
	given, wasSet := os.LookupEnv(addressVariable)
	restore = func() {
		if wasSet {
			_ = os.Setenv(addressVariable, given)
		} else {
			_ = os.Unsetenv(addressVariable)
		}
	}
	_ = os.Setenv(addressVariable, chooseAddress(given))
}

// chooseAddress returns the first of the given addresses that is worth dialling. If none
// is given, it tries the user's own bus. Only Unix sockets are probed.
func chooseAddress(given string) string {
	if given == "" || strings.HasPrefix(given, "autolaunch:") {
		given = userBusAddress()
	}
	for address := range strings.SplitSeq(given, ";") {
		if address == "" {
			continue
		}
		options, isUnix := strings.CutPrefix(address, "unix:")
		if !isUnix || answers(socketName(options)) {
			return address
		}
	}
	return noBus
}

// userBusAddress returns the address at which systemd offers each user a bus.
func userBusAddress() string {
	dir := os.Getenv("XDG_RUNTIME_DIR")
	if dir == "" {
		dir = "/run/user/" + strconv.Itoa(os.Getuid())
	}
	return "unix:path=" + dir + "/bus"
}

// socketName returns the socket that options such as "path=/run/bus,guid=1f" name.
func socketName(options string) string {
	var socket string
	for option := range strings.SplitSeq(options, ",") {
		key, value, _ := strings.Cut(option, "=")
		switch key {
		case "path":
			socket = value
		case "abstract":
			socket = "@" + value
		}
	}
	return socket
}

// answers reports whether something replies to the opening of a D-Bus login.
// It uses system calls because importing package net would make this package initialise too late.
func answers(socket string) bool {
	fd, err := syscall.Socket(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC|syscall.SOCK_NONBLOCK, 0)
	if err != nil {
		return false
	}
	conn := os.NewFile(uintptr(fd), socket)
	defer conn.Close()
	if err := syscall.Connect(fd, &syscall.SockaddrUnix{Name: socket}); err != nil {
		return false
	}
	if err := conn.SetDeadline(time.Now().Add(replyTimeout)); err != nil {
		return false
	}
	if _, err := conn.WriteString("\x00AUTH\r\n"); err != nil {
		return false
	}
	_, err = conn.Read(make([]byte, 256))
	return err == nil
}
