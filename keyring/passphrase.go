package keyring

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"mayfly/internal/bounded"
)

const (
	headerName    = "keyring.json"
	headerVersion = 1
	kdfName       = "argon2id"
	attempts      = 3

	// Bounds on a stored cost, so that a damaged header cannot hang the machine.
	mostPasses    = 64
	mostMemoryKiB = 2 << 20
)

// header holds what turns a passphrase into the items' password, and a check
// value that tells a wrong passphrase before anything is written with it.
type header struct {
	Version   int    `json:"version"`
	KDF       string `json:"kdf"`
	Passes    uint32 `json:"passes"`
	MemoryKiB uint32 `json:"memory_kib"`
	Threads   uint8  `json:"threads"`
	Salt      string `json:"salt"`
	Check     string `json:"check"`
}

func newHeader(throwaway bool) header {
	// RFC 9106's choice for machines that cannot spare gigabytes.
	h := header{Version: headerVersion, KDF: kdfName, Passes: 3, MemoryKiB: 64 << 10, Threads: 4, Salt: rand.Text()}
	if throwaway {
		h.Passes, h.MemoryKiB, h.Threads = 1, 8, 1
	}
	return h
}

func parseHeader(raw []byte) (header, error) {
	var h header
	err := json.Unmarshal(raw, &h)
	if h.Version > headerVersion {
		return header{}, errors.New("was written by a newer Mayfly; upgrade to open it")
	}
	if err != nil || h.Version != headerVersion || h.KDF != kdfName || h.Salt == "" || len(h.Check) != 2*keySize ||
		h.Passes == 0 || h.Passes > mostPasses || h.MemoryKiB == 0 || h.MemoryKiB > mostMemoryKiB || h.Threads == 0 {
		return header{}, errors.New("is damaged, and no secret opens without it; restore it from a backup")
	}
	return h, nil
}

// derive stretches a passphrase. Keyboards spell an accented letter in two
// ways, so it is normalised first.
func (h header) derive(passphrase string) (password, check string) {
	key := argon2.IDKey(norm.NFC.Bytes([]byte(passphrase)), []byte(h.Salt), h.Passes, h.MemoryKiB, h.Threads, 2*keySize)
	if h.MemoryKiB > 1<<10 {
		debug.FreeOSMemory() // or an idle dashboard would keep it for minutes
	}
	return hex.EncodeToString(key[:keySize]), hex.EncodeToString(key[keySize:])
}

// header returns the zero header for a folder that is not yet a keyring.
func (s *fileStore) header(ctx context.Context) (header, error) {
	// Listed first: another process writes the header before any item.
	names, err := s.names(ctx)
	if err != nil {
		return header{}, err
	}
	path := filepath.Join(s.dir, headerName)
	raw, err := fileLimit.Read(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && slices.ContainsFunc(names, itemName.MatchString):
		return header{}, fmt.Errorf("%s is missing, and no secret opens without it; restore it from a backup", path)
	case errors.Is(err, fs.ErrNotExist):
		return header{}, nil
	case errors.Is(err, bounded.ErrRefused):
		return header{}, fmt.Errorf("%s was left untouched: %w; no secret opens without it, so restore it from a backup", path, err)
	case err != nil:
		return header{}, err
	}
	h, err := parseHeader(raw)
	if err != nil {
		return header{}, fmt.Errorf("%s %w", path, err)
	}
	return h, nil
}

// unlock makes s.password right for the folder as it is now. It looks every
// time, since a secret written under a replaced header could never be opened.
func (s *fileStore) unlock(ctx context.Context) error {
	var refusal error
	for range attempts {
		h, err := s.header(ctx)
		if err != nil {
			return err
		}
		create := h == header{}
		if !create && h == s.unlocked {
			return nil
		}
		if s.ask == nil {
			return lockedError{errors.New("it needs a passphrase; set MAYFLY_PASSPHRASE")}
		}
		passphrase, err := s.ask(ctx, Prompt{Create: create, Retry: refusal != nil})
		if refusal != nil && errors.Is(err, ErrPassphrase) && create {
			break // the refusal says more
		} else if err != nil {
			return lockedError{err}
		}
		if refusal = s.try(ctx, h, passphrase); !errors.Is(refusal, ErrPassphrase) {
			return refusal
		}
	}
	return lockedError{refusal}
}

// try unlocks with one passphrase, creating the keyring if h is zero.
func (s *fileStore) try(ctx context.Context, h header, passphrase string) error {
	if passphrase == "" {
		return fmt.Errorf("%w: it cannot be empty", ErrPassphrase)
	}
	if h == (header{}) {
		fresh := newHeader(s.throwaway)
		password, check := fresh.derive(passphrase)
		fresh.Check = check
		var err error
		if h, err = s.create(ctx, fresh); err != nil {
			return err
		}
		if h == fresh {
			s.password, s.unlocked = password, h
			return nil
		}
	}
	password, check := h.derive(passphrase)
	if subtle.ConstantTimeCompare([]byte(check), []byte(h.Check)) != 1 {
		return ErrPassphrase
	}
	s.password, s.unlocked = password, h
	return nil
}

// create writes fresh unless another process got there first, and returns the
// header that stands.
func (s *fileStore) create(ctx context.Context, fresh header) (header, error) {
	raw, err := json.MarshalIndent(fresh, "", "  ")
	if err != nil {
		return header{}, err
	}
	var standing header
	err = s.change(ctx, func() (err error) {
		if standing, err = s.header(ctx); err != nil || standing != (header{}) {
			return err
		}
		standing = fresh
		return s.install(headerName, func(stage string) error {
			return os.WriteFile(filepath.Join(stage, headerName), append(raw, '\n'), 0o600)
		})
	})
	return standing, err
}
