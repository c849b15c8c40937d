package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"mayfly/internal/keysource"
	"mayfly/internal/prompt"
	"mayfly/keyring"
	"mayfly/wallet/keyfile"
)

const (
	passphraseVariable = "MAYFLY_PASSPHRASE"
	passwordVariable   = "MAYFLY_KEYSTORE_PASSWORD"
)

var errNoTerminal = errors.New("there is no terminal to ask on")

func passphrase(p prompter) func(context.Context, keyring.Prompt) (string, error) {
	return func(ctx context.Context, asked keyring.Prompt) (string, error) {
		if set, ok := os.LookupEnv(passphraseVariable); ok {
			if asked.Retry {
				return "", fmt.Errorf("%w in %s", keyring.ErrPassphrase, passphraseVariable)
			}
			return set, nil
		}
		typed, err := askPassphrase(ctx, p, asked)
		if errors.Is(err, errNoTerminal) {
			err = fmt.Errorf("it needs its passphrase, and %w; set %s", err, passphraseVariable)
		}
		return typed, err
	}
}

func askPassphrase(ctx context.Context, p prompter, asked keyring.Prompt) (string, error) {
	complaint := ""
	if !asked.Create {
		if asked.Retry {
			complaint = "Wrong passphrase."
		}
		return p.Secret(ctx, "Keyring passphrase", complaint)
	}
	complaint = "Your keys go into an encrypted folder. A lost passphrase cannot be recovered."
	for {
		first, err := p.Secret(ctx, "New keyring passphrase", complaint)
		if complaint = "It cannot be empty."; err == nil && first == "" {
			continue
		}
		if err != nil {
			return "", err
		}
		if second, err := p.Secret(ctx, "The same passphrase again", ""); err != nil || second == first {
			return second, err
		}
		complaint = "The two differ; try again."
	}
}

func keystorePassword(p prompter) keysource.Password {
	return func(ctx context.Context, keystore string, retry bool) (string, error) {
		complaint := ""
		set, scripted := os.LookupEnv(passwordVariable)
		switch {
		case scripted && retry:
			return "", fmt.Errorf("%s in %s", keyfile.ErrPassword.Error(), passwordVariable)
		case scripted:
			return set, nil
		case retry:
			complaint = "Wrong password."
		}
		typed, err := p.Secret(ctx, "Password of "+keystore, complaint)
		if errors.Is(err, errNoTerminal) {
			err = fmt.Errorf("the keystore needs its password, and %w; set %s", err, passwordVariable)
		}
		return typed, err
	}
}

// terminal asks questions on the controlling terminal, one at a time.
type terminal struct {
	mu sync.Mutex
	// asking is closed when the open question, if there is one, has its answer.
	asking chan struct{}
	held   []func()
	// stdinTaken says that stdin carried a file, and so says nothing of the user.
	stdinTaken bool
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// attended reports whether a person is there to answer.
func (t *terminal) attended() bool {
	return isTerminal(os.Stdin) || t.stdinTaken && isTerminal(os.Stderr)
}

// between prints now, or after the open question. It never waits for the answer:
// the caller may be a revocation that has no need of it.
func (t *terminal) between(say func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.asking == nil {
		say()
	} else {
		t.held = append(t.held, say)
	}
}

// take waits until no question is open.
func (t *terminal) take(ctx context.Context) (release func(), err error) {
	for t.mu.Lock(); t.asking != nil; t.mu.Lock() {
		open := t.asking
		t.mu.Unlock()
		select {
		case <-open:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	defer t.mu.Unlock()
	t.asking = make(chan struct{})
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		for _, say := range t.held {
			say()
		}
		close(t.asking)
		t.asking, t.held = nil, nil
	}, nil
}

// Secret implements prompter.
func (t *terminal) Secret(ctx context.Context, title, complaint string) (string, error) {
	if !isTerminal(os.Stdin) && !isTerminal(os.Stderr) {
		return "", errNoTerminal
	}
	if err := prompt.Allowed(ctx); err != nil {
		return "", err
	}
	return t.ask(ctx, func(screen *term.Terminal, _ *keys) (string, error) {
		if complaint != "" {
			fmt.Fprintln(screen, complaint)
		}
		return screen.ReadPassword(title + ": ")
	})
}

// line reads an answer that was typed after the question was put.
func (t *terminal) line(ctx context.Context, question string) (string, error) {
	return t.ask(ctx, func(screen *term.Terminal, in *keys) (string, error) {
		screen.SetBracketedPasteMode(true)
		defer screen.SetBracketedPasteMode(false)
		in.discardTypedAhead()
		screen.SetPrompt(question + " ")
		answer, err := screen.ReadLine()
		if errors.Is(err, term.ErrPasteIndicator) {
			return "", errors.New("a paste is no answer; nothing was done")
		}
		return strings.TrimSpace(answer), err
	})
}

func (t *terminal) confirm(ctx context.Context, question string) (bool, error) {
	answer, err := t.line(ctx, question+" [y/N]")
	return strings.EqualFold(answer, "y") || strings.EqualFold(answer, "yes"), err
}

func (t *terminal) ask(ctx context.Context, read func(*term.Terminal, *keys) (string, error)) (string, error) {
	release, err := t.take(ctx)
	if err != nil {
		return "", err
	}
	defer release()
	in, out, err := openConsole()
	if err != nil {
		return "", errNoTerminal
	}
	defer in.Close()
	defer out.Close()
	before, err := term.MakeRaw(int(in.Fd()))
	if err != nil {
		return "", errNoTerminal
	}
	defer func() { _ = term.Restore(int(in.Fd()), before) }()
	typed := &keys{ctx: ctx, from: in}
	answer, err := read(term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{typed, out}, ""), typed)
	if errors.Is(err, io.EOF) { // Ctrl+C or Ctrl+D
		fmt.Fprint(out, "\r\n")
		err = errors.New("cancelled")
	}
	return answer, err
}

func openConsole() (in, out *os.File, err error) {
	inName, outName := "/dev/tty", "/dev/tty"
	if runtime.GOOS == "windows" {
		inName, outName = "CONIN$", "CONOUT$"
	}
	if in, err = os.OpenFile(inName, os.O_RDWR, 0); err != nil {
		return nil, nil, err
	}
	if out, err = os.OpenFile(outName, os.O_RDWR, 0); err != nil {
		_ = in.Close()
	}
	return in, out, err
}

// keys reads a terminal in a way that can be given up on.
type keys struct {
	ctx     context.Context
	from    io.Reader
	pending chan []byte // a read under way; it yields nothing at the end of input
	rest    []byte
}

func (k *keys) next() chan []byte {
	if k.pending == nil {
		k.pending = make(chan []byte, 1)
		go func(done chan<- []byte) {
			buffer := make([]byte, 4096)
			n, _ := k.from.Read(buffer)
			done <- buffer[:n]
		}(k.pending)
	}
	return k.pending
}

func (k *keys) discardTypedAhead() {
	const quiet = 50 * time.Millisecond
	for {
		select {
		case typed := <-k.next():
			if k.pending = nil; len(typed) == 0 {
				return
			}
		case <-time.After(quiet):
			return
		}
	}
}

func (k *keys) Read(p []byte) (int, error) {
	if len(k.rest) == 0 {
		select {
		case k.rest = <-k.next():
			k.pending = nil
		case <-k.ctx.Done():
		}
	}
	n := copy(p, k.rest)
	if k.rest = k.rest[n:]; n == 0 {
		return 0, io.EOF
	}
	return n, nil
}
