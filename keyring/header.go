package keyring

import (
	"context"
	"crypto/rand"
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

	// These bound a stored cost, so that a damaged header cannot hang the machine.
	maxPasses    = 64
	maxMemoryKiB = 2 << 20
)

// header holds the parameters that turn a passphrase into the items' password. The
// library's own key derivation is too weak, so the passphrase is stretched first.
// The zero header stands for a folder that is not yet a keyring.
type header struct {
	Version   int    `json:"version"`
	KDF       string `json:"kdf"`
	Passes    uint32 `json:"passes"`
	MemoryKiB uint32 `json:"memory_kib"`
	Threads   uint8  `json:"threads"`
	Salt      string `json:"salt"`
	// Check reveals a wrong passphrase before anything is encrypted with it.
	Check string `json:"check"`
}

// newHeader returns a header with a new salt. Its Check is still to be set.
func newHeader(throwaway bool) header {
	// These are RFC 9106's costs for machines that cannot spare gigabytes.
	h := header{Version: headerVersion, KDF: kdfName, Passes: 3, MemoryKiB: 64 << 10, Threads: 4, Salt: rand.Text()}
	if throwaway {
		h.Passes = 1
		h.MemoryKiB = 8
		h.Threads = 1
	}
	return h
}

// parseHeader decodes keyring.json. Its errors are worded to follow the file's name.
func parseHeader(raw []byte) (header, error) {
	var h header
	err := json.Unmarshal(raw, &h)
	if h.Version > headerVersion {
		return header{}, errors.New("was written by a newer Mayfly; upgrade to open it")
	}
	if err != nil || !h.isValid() {
		return header{}, errors.New("is damaged, and no secret can be decrypted without it; restore it from a backup")
	}
	return h, nil
}

func (h header) isZero() bool { return h == header{} }

func (h header) isValid() bool {
	knownFormat := h.Version == headerVersion && h.KDF == kdfName
	complete := h.Salt != "" && len(h.Check) == hex.EncodedLen(keySize) && h.Threads > 0
	validPasses := h.Passes > 0 && h.Passes <= maxPasses
	validMemory := h.MemoryKiB > 0 && h.MemoryKiB <= maxMemoryKiB
	return knownFormat && complete && validPasses && validMemory
}

// derive stretches a passphrase into the items' password and the value for Check.
func (h header) derive(passphrase string) (password, check string) {
	// Keyboards encode an accented letter in two ways.
	normalised := norm.NFC.Bytes([]byte(passphrase))
	key := argon2.IDKey(normalised, []byte(h.Salt), h.Passes, h.MemoryKiB, h.Threads, 2*keySize)
	if h.MemoryKiB > 1<<10 {
		debug.FreeOSMemory() // Otherwise an idle dashboard would hold that memory for minutes.
	}
	return hex.EncodeToString(key[:keySize]), hex.EncodeToString(key[keySize:])
}

// readHeader returns the folder's header, which is zero if the folder is not yet a keyring.
func (s *fileStore) readHeader(ctx context.Context) (header, error) {
	// The folder is listed first. Another process writes the header before any item, so an
	// item without a header then proves that the header was lost.
	names, err := s.names(ctx)
	if err != nil {
		return header{}, err
	}
	hasItems := slices.ContainsFunc(names, itemName.MatchString)

	path := filepath.Join(s.dir, headerName)
	raw, err := fileLimit.Read(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && hasItems:
		return header{}, fmt.Errorf("%s is missing, and no secret can be decrypted without it; restore it from a backup", path)
	case errors.Is(err, fs.ErrNotExist):
		return header{}, nil
	case errors.Is(err, bounded.ErrRefused):
		return header{}, fmt.Errorf("%s was left untouched: %w; no secret can be decrypted without it, so restore it from a backup", path, err)
	case err != nil:
		return header{}, err
	}
	h, err := parseHeader(raw)
	if err != nil {
		return header{}, fmt.Errorf("%s %w", path, err)
	}
	return h, nil
}

// createHeader writes proposed, unless another process has written a header first.
// It returns the header that the folder then has.
func (s *fileStore) createHeader(ctx context.Context, proposed header) (header, error) {
	raw, err := json.MarshalIndent(proposed, "", "  ")
	if err != nil {
		return header{}, err
	}
	release, err := s.lockFolder(ctx)
	if err != nil {
		return header{}, err
	}
	defer release()

	existing, err := s.readHeader(ctx)
	if err != nil || !existing.isZero() {
		return existing, err
	}
	err = s.writeAtomically(headerName, func(stagingDir string) error {
		return os.WriteFile(filepath.Join(stagingDir, headerName), append(raw, '\n'), 0o600)
	})
	return proposed, err
}
