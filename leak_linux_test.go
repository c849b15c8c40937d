package main

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"mayfly/internal/testkit/logs"
)

// Each round grants a key, puts it at the end of a log, and times the whole
// process that revokes it. Six of the sandbox's accounts have other keys, which stay live.
func BenchmarkRevokeLeaked(b *testing.B) {
	binary, env := seededBinary(b)
	command := func(args ...string) *exec.Cmd {
		cmd := exec.Command(binary, args...)
		cmd.Env = env
		return cmd
	}
	var hashes []byte
	for n := range 1000 {
		hashes = fmt.Appendf(hashes, "sent tx 0x%x\n", sha256.Sum256(fmt.Append(nil, n)))
	}
	for _, c := range []struct {
		name, lead string
		log        func() []byte
	}{
		{"1000-hashes", "sent tx ", func() []byte { return hashes }},
		{"10MB", "sent tx ", func() []byte { return logs.Ordinary(10e6, 10) }},
		{"100MB", "sent tx ", func() []byte { return logs.Ordinary(100e6, 10) }},
		{"dense-named", "SESSION_KEY=", func() []byte { return logs.Ordinary(100e6, 1) }},
		{"dense-unnamed", "sent tx ", func() []byte { return logs.Ordinary(100e6, 1) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			log, path := c.log(), filepath.Join(b.TempDir(), "app.log")
			var peak float64
			var cpu time.Duration
			for b.Loop() {
				b.StopTimer()
				granted := command(strings.Fields("grant nitronode --permission usdc --label Leaked --yes")...).Run()
				secret, err := command("export", "Leaked", "--format", "raw").Output()
				if err := errors.Join(granted, err, os.WriteFile(path, fmt.Appendf(log, "%s%s", c.lead, secret), 0o600)); err != nil {
					b.Fatal(err)
				}
				b.StartTimer()
				var report strings.Builder
				cmd := command("revoke", "--key-file", path, "--yes")
				cmd.Stdout = &report
				megabytes, err := runForPeak(cmd)
				if err != nil || !strings.HasPrefix(report.String(), "1 key confirmed dead") {
					b.Fatalf("%v\n%s", err, &report)
				}
				peak, cpu = max(peak, megabytes), cpu+cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime()
			}
			b.ReportMetric(peak, "MB-peak")
			b.ReportMetric(cpu.Seconds()/float64(b.N), "CPU-s/op")
		})
	}
}

// runForPeak watches a process's peak resident size. That in its rusage would include ours.
func runForPeak(cmd *exec.Cmd) (megabytes float64, err error) {
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	done, peak := make(chan error), regexp.MustCompile(`VmHWM:\s+(\d+)`)
	go func() { done <- cmd.Wait() }()
	for {
		select {
		case err := <-done:
			return megabytes, err
		case <-time.After(20 * time.Millisecond):
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid)) // it may have ended
			if m := peak.FindSubmatch(status); m != nil {
				kilobytes, _ := strconv.ParseFloat(string(m[1]), 64)
				megabytes = kilobytes / 1024
			}
		}
	}
}
