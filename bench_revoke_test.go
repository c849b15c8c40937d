package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

// BenchmarkRevokeAll counts the round trips in sequence that a whole process takes
// to revoke an account's keys. With -v it lists them.
func BenchmarkRevokeAll(b *testing.B) {
	for _, service := range []struct {
		name  string
		keys  int
		terms func(i int) string
	}{
		{"dubhe", 1, nil},
		{"filecoin", 5, nil},
		{"memwal", 5, nil},
		{"nitronode", 5, func(int) string { return "--permission usdc" }},
		{"clearnode", 5, func(i int) string { return fmt.Sprint("--app game", i) }},
		{"turnkey", 5, nil},
		{"injective", 5, func(int) string { return "--allow inj=1" }},
	} {
		b.Run(service.name, func(b *testing.B) {
			link, mayfly := behindRelay(b, service.name)
			var deepest []relay.Trip
			for b.Loop() {
				b.StopTimer()
				link.Measure(0)
				for i := range service.keys {
					grant := "grant --yes " + service.name
					if service.terms != nil {
						grant += " " + service.terms(i)
					}
					mayfly(grant)
				}
				link.Measure(200 * time.Millisecond)
				b.StartTimer()
				out := mayfly("revoke --yes --all --account " + service.name)
				if !regexp.MustCompile(fmt.Sprintf(`(?m)^%d keys? confirmed dead$`, service.keys)).Match(out) {
					b.Fatalf("not all were revoked:\n%s", out)
				}
				if trips := link.Trips(); depth(trips) > depth(deepest) {
					deepest = trips
				}
			}
			b.ReportMetric(float64(depth(deepest)), "round-trips")
			b.ReportMetric(float64(len(deepest)), "requests")
			if testing.Verbose() {
				for _, trip := range deepest {
					b.Logf("%2d %s", trip.Depth, gist(trip))
				}
			}
		})
	}
}

// behindRelay starts a sandbox in which one account goes through a relay. mayfly
// runs a command there that must succeed.
func behindRelay(b *testing.B, account string) (link *relay.Relay, mayfly func(command string) []byte) {
	b.Helper()
	home := filepath.Join(b.TempDir(), "home")
	env, stop, err := serve(home, true)
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(stop)
	variable := strings.ToUpper(account) + "_URL="
	url := env[slices.IndexFunc(env, func(v string) bool { return strings.HasPrefix(v, variable) })][len(variable):]
	link, err = relay.Start(url)
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(link.Close)
	file := session.HomeAt(home).ConfigFile()
	config, err := os.ReadFile(file)
	if err == nil {
		err = os.WriteFile(file, bytes.ReplaceAll(config, []byte(url), []byte(link.URL)), 0o600)
	}
	if err != nil {
		b.Fatal(err)
	}
	return link, func(command string) []byte {
		cmd := exec.Command("mayfly", strings.Fields(command)...)
		cmd.Env = env
		out, err := cmd.CombinedOutput()
		if err != nil {
			b.Fatalf("%s: %v\n%s", command, err, out)
		}
		return out
	}
}

func depth(trips []relay.Trip) int {
	if len(trips) == 0 {
		return 0
	}
	return trips[len(trips)-1].Depth
}

var methods = regexp.MustCompile(`(?:"query":"\w+ |"method":"|\[(?:1,)?\d+,")([\w.]+)`)

// gist names a request by its methods, or else by its path.
func gist(trip relay.Trip) string {
	var names []string
	for _, match := range methods.FindAllSubmatch(trip.Body, -1) {
		names = append(names, string(match[1]))
	}
	if names == nil {
		return trip.Path
	}
	return strings.Join(slices.Compact(names), " ")
}
