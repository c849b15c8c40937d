package keyfile

import (
	"encoding/base64"
	"encoding/json"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"mayfly/internal/input"
	"mayfly/keyring"
)

// addSidecarHints fills in what a tool records in a key file's name, or in the files
// beside it. There must be at least one entry.
func addSidecarHints(path string, entries []Entry) {
	ext := filepath.Ext(path)
	stem := strings.TrimSuffix(path, ext)
	first := &entries[0]
	switch {
	case first.Form == Keystore:
		first.Name = safeName(filepath.Base(path), first.Name)
	case ext == ".keystore":
		addSuiAliases(stem+".aliases", entries)
	case ext == ".private" && len(entries) == 1 && first.Form == Key:
		addTurnkeyCLIHints(stem, first)
	case filepath.Base(filepath.Dir(path)) == "api-keys":
		addTkProfile(path, first)
	}
}

// readSidecar returns a file's text, or "" if it cannot be read. Such a file only adds
// hints, so that is no error.
func readSidecar(path string) string {
	if !isRegularFile(path) {
		return ""
	}
	raw, _ := Read(path, nil)
	content, _ := input.Decode(raw)
	return content
}

// addSuiAliases names the keys of the Sui CLI. It matches them by public key, because the
// keystore and the aliases file differ in order.
func addSuiAliases(aliasesPath string, entries []Entry) {
	var aliases []struct {
		Alias     string
		PublicKey string `json:"public_key_base64"`
	}
	if err := json.Unmarshal([]byte(readSidecar(aliasesPath)), &aliases); err != nil {
		return
	}
	aliasByPublicKey := map[string]string{}
	for _, alias := range aliases {
		aliasByPublicKey[alias.PublicKey] = alias.Alias
	}
	for i, entry := range entries {
		secret, err := keyring.NewSecret(entry.kind, entry.keyBytes())
		if err != nil {
			continue
		}
		flag := byte(slices.Index(curves, entry.kind))
		publicKey := base64.StdEncoding.EncodeToString(append([]byte{flag}, secret.Public()...))
		entries[i].Name = safeName(aliasByPublicKey[publicKey], entry.Name)
	}
}

// addTurnkeyCLIHints reads the .public and .meta files that the Turnkey CLI keeps beside
// a .private one. stem is their path without the extension.
func addTurnkeyCLIHints(stem string, entry *Entry) {
	if entry.kind == "" {
		entry.kind = keyring.P256
	}
	entry.Name = safeName(filepath.Base(stem), entry.Name)
	entry.Address = entry.publicHint(strings.TrimSpace(readSidecar(stem + ".public")))

	var meta struct{ Organizations []string }
	err := json.Unmarshal([]byte(readSidecar(stem+".meta")), &meta)
	if err == nil && len(meta.Organizations) > 0 {
		entry.Organization = uuidValue().FindString(meta.Organizations[0])
	}
}

// addTkProfile takes a key's name and organisation from the profile of Turnkey's tk that
// uses its file. The active profile is preferred.
func addTkProfile(keyPath string, entry *Entry) {
	var config struct {
		Active   string `toml:"active_profile"`
		Profiles map[string]struct {
			Organization string `toml:"organization_id"`
			KeyFile      string `toml:"api_key_file"`
		}
	}
	configPath := filepath.Join(filepath.Dir(keyPath), "..", "..", "tk.config.toml")
	if err := toml.Unmarshal([]byte(readSidecar(configPath)), &config); err != nil {
		return
	}
	names := append([]string{config.Active}, slices.Sorted(maps.Keys(config.Profiles))...)
	for _, name := range names {
		profile := config.Profiles[name]
		if filepath.Base(profile.KeyFile) == filepath.Base(keyPath) {
			entry.Name = safeName(name, entry.Name)
			entry.Organization = uuidValue().FindString(profile.Organization)
			return
		}
	}
}
