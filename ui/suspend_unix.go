//go:build unix

package ui

import "golang.org/x/sys/unix"

// underJobControl reports whether a shell could resume us. The group that leads
// its session, as under "ssh -t host mayfly", has none and would hang.
func underJobControl() bool {
	leader, err := unix.Getsid(0)
	group, _ := unix.Getpgid(0)
	return err == nil && leader != group
}
