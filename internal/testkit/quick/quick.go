// Package quick spares tests the costs that prove nothing: real waits, disk
// flushes and key stretching. Importing it tunes the whole test binary.
//
// Simulated runs a test on a simulated clock, for which network.go has a network in
// memory. Dir gives a folder in memory.
package quick

import (
	"flag"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	jose "github.com/dvsekhvalnov/jose2go"
)

// tuned is false in a benchmark, and where the test binary stands in for the product.
var tuned = hasFlag("-test.") && !hasFlag("-test.bench")

func hasFlag(prefix string) bool {
	return slices.ContainsFunc(os.Args, func(arg string) bool { return strings.HasPrefix(arg, prefix) })
}

func init() {
	if !tuned {
		return
	}
	jose.RegisterJwa(oneRound{JwaAlgorithm: jose.NewPbse2HmacAesKWAlg(128, 1<<20, 0)})
	debug.SetGCPercent(400)
	// Most parallel tests wait more than they compute. The command line is parsed later, and wins.
	testing.Init()
	if err := flag.Set("test.parallel", strconv.Itoa(max(runtime.GOMAXPROCS(0), 8))); err != nil {
		panic(err)
	}
}

// oneRound makes the items of a file keyring cheap to write and read, by setting PBKDF2's
// iteration count to 1.
type oneRound struct{ jose.JwaAlgorithm }

func (o oneRound) WrapNewKey(bits int, key any, header map[string]any) (cek, wrapped []byte, err error) {
	header["p2c"] = 1
	return o.JwaAlgorithm.WrapNewKey(bits, key, header)
}

// Simulated runs a test on a simulated clock. The package's TestMain must have
// called UseMemoryNetwork.
func Simulated(t *testing.T, test func(*testing.T)) {
	t.Helper()
	if !memoryNetworkInUse {
		t.Fatal("a test on a simulated clock needs quick.UseMemoryNetwork in TestMain")
	}
	synctest.Test(t, func(t *testing.T) {
		SetClock()
		// The clock stops when the test ends, so a goroutine that is only waiting for
		// a timer, such as a Bubble Tea tick, would be reported as a deadlock.
		t.Cleanup(func() { time.Sleep(time.Hour) })
		test(t)
	})
}

// startDate is when every test on a simulated clock begins.
var startDate = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// SetClock moves a simulated clock on from the year 2000, where testing/synctest
// starts it, because a Clearnode refuses timestamps that old.
func SetClock() { time.Sleep(time.Until(startDate)) }

// Test is what testing and rapid both offer.
type Test interface {
	Cleanup(func())
	Fatal(...any)
}

// Dir returns an empty folder until the test ends, in memory where the system offers that.
func Dir(t Test) string {
	dir, err := makeTempDir()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func makeTempDir() (string, error) {
	const prefix = "mayfly-test-"
	if tuned {
		if dir, err := os.MkdirTemp("/dev/shm", prefix); err == nil {
			return dir, nil
		}
	}
	return os.MkdirTemp("", prefix)
}
