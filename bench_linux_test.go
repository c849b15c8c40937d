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

func seededBinary(b *testing.B) (binary string, env []string) {
	b.Helper()
	binary, env = filepath.Join(b.TempDir(), "mayfly"), sandboxFor(b)
	commands := [][]string{{"go", "build", "-o", binary, "."}}
	for _, grant := range []string{"filecoin", "clearnode --allow usdc=100", "nitronode --permission usdc", "dubhe", "memwal", "turnkey --ttl 1h"} {
		commands = append(commands, strings.Fields(binary+" grant --yes --label Seeded "+grant))
	}
	for i, command := range commands {
		cmd := exec.Command(command[0], command[1:]...)
		if i > 0 {
			cmd.Env = env
		}
		if out, err := cmd.CombinedOutput(); err != nil {
			b.Fatalf("%v: %v\n%s", command, err, out)
		}
	}
	return binary, env
}

// From starting the process to seeing its cached rows.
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

// Each round is a minute of doing nothing but the countdown and the polls.
func BenchmarkIdle(b *testing.B) {
	binary, env := seededBinary(b)
	c := onTerminal(b, env, 140, 40, binary)
	c.await(`(✓.*){6}`)
	proc := func(file string) string {
		content, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", c.cmd.Process.Pid, file))
		if err != nil {
			b.Fatal(err)
		}
		return string(content)
	}
	number := func(s string) float64 { n, _ := strconv.ParseFloat(s, 64); return n }
	ticks := func() float64 { stat := strings.Fields(proc("stat")); return number(stat[13]) + number(stat[14]) }
	megabytes := func() float64 {
		return number(regexp.MustCompile(`VmRSS:\s+(\d+)`).FindStringSubmatch(proc("status"))[1]) / 1024
	}
	var resident []float64
	before := ticks()
	for b.Loop() {
		time.Sleep(time.Minute)
		resident = append(resident, megabytes())
	}
	b.ReportMetric((ticks()-before)/b.Elapsed().Seconds(), "%core") // a tick is 1% of a second
	b.ReportMetric(resident[0], "MB-first")
	b.ReportMetric(resident[len(resident)-1], "MB-last")
}
