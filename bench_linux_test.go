package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

// These measure the real binary on a terminal, with six keys on a sandbox
// that runs in the benchmark's own process.

// seededBinary builds Mayfly, and grants a key labelled Seeded on six of the sandbox's services.
func seededBinary(b *testing.B) (binary string, env []string) {
	b.Helper()
	binary = filepath.Join(b.TempDir(), "mayfly")
	env = sandboxFor(b)
	mustRun(b, exec.Command("go", "build", "-o", binary, "."))
	for _, terms := range []string{"filecoin", "clearnode --allow usdc=100", "nitronode --permission usdc", "dubhe", "memwal", "turnkey --ttl 1h"} {
		grant := exec.Command(binary, strings.Fields("grant --yes --label Seeded "+terms)...)
		grant.Env = env
		mustRun(b, grant)
	}
	return binary, env
}

func mustRun(b *testing.B, cmd *exec.Cmd) {
	b.Helper()
	if out, err := cmd.CombinedOutput(); err != nil {
		b.Fatalf("%v: %v\n%s", cmd.Args, err, out)
	}
}

// BenchmarkFirstFrame measures the time from starting the process to seeing its cached rows.
func BenchmarkFirstFrame(b *testing.B) {
	binary, env := seededBinary(b)
	for b.Loop() {
		c := onTerminal(b, env, 140, 40, binary)
		c.await("Seeded")
		b.StopTimer()
		c.stop()
		b.StartTimer()
	}
}

// BenchmarkIdle measures CPU and memory. Each round is a minute of nothing but countdowns and polls.
func BenchmarkIdle(b *testing.B) {
	binary, env := seededBinary(b)
	c := onTerminal(b, env, 140, 40, binary)
	c.await(`(✓.*){6}`)
	pid := c.cmd.Process.Pid

	var resident []float64
	ticksBefore := cpuTicks(b, pid)
	for b.Loop() {
		time.Sleep(time.Minute)
		resident = append(resident, residentMegabytes(b, pid))
	}
	// A tick is a hundredth of a second, so ticks per second are a percentage of a core.
	b.ReportMetric((cpuTicks(b, pid)-ticksBefore)/b.Elapsed().Seconds(), "%core")
	b.ReportMetric(resident[0], "MB-first")
	b.ReportMetric(resident[len(resident)-1], "MB-last")
}

// cpuTicks returns the CPU time that a process has used, in user and kernel mode together.
func cpuTicks(b *testing.B, pid int) float64 {
	const userTime, kernelTime = 13, 14 // Their positions in /proc/PID/stat.
	fields := strings.Fields(readProc(b, pid, "stat"))
	return parseNumber(b, fields[userTime]) + parseNumber(b, fields[kernelTime])
}

func residentMegabytes(b *testing.B, pid int) float64 {
	kilobytes := regexp.MustCompile(`VmRSS:\s+(\d+)`).FindStringSubmatch(readProc(b, pid, "status"))[1]
	return parseNumber(b, kilobytes) / 1024
}

func readProc(b *testing.B, pid int, file string) string {
	content, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, file))
	if err != nil {
		b.Fatal(err)
	}
	return string(content)
}

func parseNumber(b *testing.B, s string) float64 {
	number, err := strconv.ParseFloat(s, 64)
	if err != nil {
		b.Fatal(err)
	}
	return number
}
