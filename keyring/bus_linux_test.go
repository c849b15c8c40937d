package keyring

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/godbus/dbus"

	"mayfly/internal/advice"
)

const (
	busVariable   = "DBUS_SESSION_BUS_ADDRESS"
	childVariable = "MAYFLY_TEST_CHILD"
)

// A machine is a private home and runtime folder. The library connects before
// main, so each case runs in a new process, which sees only this environment.
type machine struct {
	dir string
	env []string
}

func newMachine(t *testing.T) *machine {
	dir := socketDir(t)
	return &machine{dir, []string{"HOME=" + dir, "XDG_RUNTIME_DIR=" + dir, "PATH=" + dir}}
}

// inChild runs body in a new process on the machine that prepare returns.
func inChild(t *testing.T, prepare func() *machine, body func()) {
	t.Helper()
	if os.Getenv(childVariable) != "" {
		body()
		return
	}
	t.Parallel()
	m := prepare()
	launched := filepath.Join(m.dir, "launched")
	if err := os.Symlink(must(exec.LookPath("sh")), filepath.Join(m.dir, "sh")); err != nil {
		t.Fatal(err)
	}
	m.write(t, "dbus-launch", "#!"+m.dir+"/sh\n: > "+launched+"\nexit 1\n")
	child := exec.Command(must(os.Executable()), "-test.run=^"+t.Name()+"$", "-test.v", "-test.timeout=1m")
	child.Env = m.with(childVariable+"=1", "GORACE=atexit_sleep_ms=0").env
	if out, err := child.CombinedOutput(); err != nil || !strings.Contains(string(out), "--- PASS: "+t.Name()) {
		t.Fatalf("%v\n%s", err, out)
	}
	if _, err := os.Stat(launched); err == nil {
		t.Error("dbus-launch or a service was started")
	}
}

func (m *machine) write(t *testing.T, name, content string) {
	if err := os.WriteFile(filepath.Join(m.dir, name), []byte(content), 0o700); err != nil {
		t.Fatal(err)
	}
}

func (m *machine) with(env ...string) *machine {
	m.env = append(m.env, env...)
	return m
}

func (m *machine) start(t *testing.T, stdin, name string, args ...string) *bufio.Reader {
	path, err := exec.LookPath(name)
	if err != nil && os.Getenv("MAYFLY_REQUIRE_SECRET_SERVICE") != "" {
		t.Fatalf("%s is required: %v", name, err)
	} else if err != nil {
		t.Skipf("%s is not installed; this test needs the packages dbus and gnome-keyring", name)
	}
	daemon := exec.Command(path, args...)
	daemon.Env, daemon.Stdin = append(slices.Clone(m.env), busVariable+"="+m.address()), strings.NewReader(stdin)
	daemon.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	out := must(daemon.StdoutPipe())
	if err := daemon.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = daemon.Process.Kill()
		_ = daemon.Wait()
	})
	return bufio.NewReader(out)
}

func (m *machine) address() string { return "unix:path=" + m.dir + "/bus" }

// withBus starts a bus where a user's would be. Starting one of its activatable
// services counts as a launch.
func (m *machine) withBus(t *testing.T, activatable ...string) *machine {
	for _, name := range activatable {
		m.write(t, name+".service", fmt.Sprintf("[D-BUS Service]\nName=%s\nExec=%s/dbus-launch\n", name, m.dir))
	}
	m.write(t, "bus.conf", fmt.Sprintf(`<busconfig><type>session</type><listen>%s</listen><servicedir>%s</servicedir>
		<policy context="default"><allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>`, m.address(), m.dir))
	out := m.start(t, "", "dbus-daemon", "--nofork", "--print-address", "--config-file="+m.dir+"/bus.conf")
	if _, err := out.ReadString('\n'); err != nil {
		t.Fatalf("dbus-daemon did not start: %v", err)
	}
	return m
}

// withGNOME starts GNOME Keyring with its login collection unlocked. The bus has
// no prompter, so every dialog ends as dismissed.
func (m *machine) withGNOME(t *testing.T) *machine {
	m.withBus(t).start(t, "throwaway", "gnome-keyring-daemon", "--foreground", "--unlock", "--components=secrets")
	conn := must(dbus.Dial(m.address()))
	defer conn.Close()
	if err := errors.Join(conn.Auth(nil), conn.Hello()); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	for {
		c, err := bus{conn: conn}.findCollection(ctx, usualCollection)
		if c.exists && !c.locked && err == nil {
			return m
		}
		if ctx.Err() != nil {
			t.Fatalf("gnome-keyring-daemon did not start: %+v, %v", c, err)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

func wantDetected(t *testing.T, want string) {
	t.Helper()
	if got := Detect(t.Context()); got != want {
		t.Fatalf("detected %s, want %s", got, want)
	}
}

func onBus(collection string) *Ring {
	return must(New(Options{Backend: secretService, Collection: collection}))
}

// This also pins the order of initialisation: were the library first, it would
// run dbus-launch.
func TestNoBusIsLaunched(t *testing.T) {
	for name, address := range map[string]string{"unset": "", "autolaunch": "autolaunch:"} {
		t.Run(name, func(t *testing.T) {
			inChild(t, func() *machine {
				if address == "" {
					return newMachine(t)
				}
				return newMachine(t).with(busVariable + "=" + address)
			}, func() {
				wantDetected(t, file)
				err := onBus("").Check(t.Context())
				wantError(t, err, "no D-Bus session", "file keyring")
				if steps := advice.Of(err); !slices.Contains(steps, advice.Run(advice.MigrateKeyring, file)) {
					t.Errorf("%v carries the steps %v", err, steps)
				}
				if got, set := os.LookupEnv(busVariable); got != address || set != (address != "") {
					t.Errorf("children would inherit %q", got)
				}
			})
		})
	}
}

func TestAStuckBusDoesNotHangStartUp(t *testing.T) {
	inChild(t, func() *machine {
		m := newMachine(t)
		mute := must(net.Listen("unix", m.dir+"/bus"))
		t.Cleanup(func() { mute.Close() })
		return m
	}, func() { wantDetected(t, file) })
}

func TestNoDaemonIsStartedWithoutADesktop(t *testing.T) {
	inChild(t, func() *machine { return newMachine(t).withBus(t, secretsName, kwalletName) }, func() {
		wantDetected(t, file)
		wantError(t, onBus("").Check(t.Context()), "no Secret Service is running")
		wantError(t, must(New(Options{Backend: kwallet})).Check(t.Context()), "no display")
		t.Setenv("DISPLAY", "test")
		wantDetected(t, secretService)
		t.Setenv("SSH_CONNECTION", "test")
		wantDetected(t, file)
	})
}

func TestKWalletIsDetectedWhenAlone(t *testing.T) {
	inChild(t, func() *machine {
		m := newMachine(t).withBus(t, kwalletName)
		return m.with("WAYLAND_DISPLAY=test", "XDG_RUNTIME_DIR="+m.dir+"/none", busVariable+"=unix:path="+m.dir+"/stale;"+m.address())
	}, func() { wantDetected(t, kwallet) })
}

func TestRealSecretService(t *testing.T) {
	inChild(t, func() *machine { return newMachine(t).withGNOME(t) }, func() {
		wantDetected(t, secretService)
		roundTrip(t, onBus(""))

		old, all := fileRing(t.TempDir(), "a"), oneOfEach()
		put(t, old, all...)
		if err := Migrate(t.Context(), old, onBus("Login"), namesOf(all), func() error { return nil }); err != nil {
			t.Fatal(err)
		}
		wantHeld(t, old)
		wantHeld(t, onBus(""), all...)

		wantHeld(t, onBus("other"))
		wantError(t, onBus("session").Check(t.Context()), "emptied at logout")
		wantError(t, onBus("My Keys").Check(t.Context()), "lower-case")
		wantError(t, onBus("other").Check(t.Context()), "no display")
		t.Setenv("DISPLAY", "test")
		wantError(t, onBus("other").Check(t.Context()), "dismissed")
	})
}

func TestRealSecretServiceLocked(t *testing.T) {
	inChild(t, func() *machine { return newMachine(t).withGNOME(t) }, func() {
		r, s := onBus(""), must(Generate(P256))
		put(t, r, s)
		login := []dbus.ObjectPath{secretsPath + "/collection/login"}
		if err := must(sessionBus()).conn.Object(secretsName, secretsPath).Call("org.freedesktop.Secret.Service.Lock", 0, login).Err; err != nil {
			t.Fatal(err)
		}
		wantDetected(t, file)
		for _, c := range []struct{ display, want string }{{"", "no display"}, {"test", "still locked"}} {
			t.Setenv("DISPLAY", c.display)
			_, getErr := r.Get(t.Context(), s.Name())
			_, namesErr := r.Names(t.Context())
			for _, err := range []error{getErr, namesErr, r.Check(t.Context()), r.Remove(t.Context(), s.Name())} {
				wantError(t, err, c.want)
			}
		}
	})
}

func TestCollectionName(t *testing.T) {
	for path, want := range map[dbus.ObjectPath]string{"/c/login": "login", "/c/Default_5fkeyring": "Default_keyring", "/c/My_20Keys": "My Keys", "/c/a_z": "a_z"} {
		if got := collectionName(path); got != want {
			t.Errorf("%s: %q, want %q", path, got, want)
		}
	}
}
