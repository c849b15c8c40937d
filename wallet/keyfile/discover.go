package keyfile

import (
	"encoding/base64"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"mayfly/keyring"
)

// Place is a key file in the usual folder of the tool that wrote it.
type Place struct {
	Tool, Path string
	// Session marks a file that holds a session key, to import, not an owner's.
	Session bool
}

// Discover lists the key files that other tools keep under home, or where their
// variables point. It reads folders only, and opens no file.
func Discover(home string, getenv func(string) string) []Place {
	// in gives "" under a folder that is not set, which would otherwise be the current one.
	in := func(base, rest string) string {
		if base == "" {
			return ""
		}
		return filepath.Join(base, filepath.FromSlash(rest))
	}
	config, mac := in(home, ".config"), in(home, "Library/Application Support")
	xdg, roaming := getenv("XDG_CONFIG_HOME"), getenv("APPDATA")
	var places []Place
	for _, tool := range []struct {
		name, pattern string
		session       bool
		folders       []string
	}{
		{"Foundry", "*", false, []string{in(home, ".foundry/keystores")}},
		{"geth", "UTC--*", false, []string{
			in(home, ".ethereum/keystore"), in(home, "Library/Ethereum/keystore"),
			in(getenv("LOCALAPPDATA"), "Ethereum/keystore"), in(roaming, "Ethereum/keystore"),
		}},
		{"Sui CLI", "sui.keystore", false, []string{getenv("SUI_CONFIG_DIR"), in(home, ".sui/sui_config")}},
		{"Turnkey CLI", "*.private", false, []string{
			in(xdg, "turnkey/keys"), in(config, "turnkey/keys"), in(mac, "turnkey/keys"), in(roaming, "turnkey/keys"),
		}},
		{"Turnkey tk", "*", false, []string{in(config, "turnkey/tk/api-keys")}},
		{"filecoin-pin", "session.env", true, []string{
			getenv("XDG_DATA_HOME"), // it adds no folder of its own there
			in(home, ".local/share/filecoin-pin"),
			in(mac, "filecoin-pin"), in(roaming, "filecoin-pin"),
		}},
		{"MemWal", "credentials.json", true, []string{getenv("MEMWAL_CREDS_DIR"), in(home, ".memwal")}},
	} {
		for _, folder := range tool.folders {
			for _, path := range filesIn(folder, tool.pattern) {
				if place := (Place{tool.name, path, tool.session}); !slices.Contains(places, place) {
					places = append(places, place)
				}
			}
		}
	}
	return places
}

func filesIn(folder, pattern string) (paths []string) {
	listing, _ := os.ReadDir(folder) // most of the folders do not exist
	for _, item := range listing {
		if ok, _ := filepath.Match(pattern, item.Name()); !ok || strings.HasPrefix(item.Name(), ".") {
			continue
		}
		path := filepath.Join(folder, item.Name())
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			paths = append(paths, path)
		}
	}
	return paths
}

// addNeighbours fills in what a tool records in a key file's name or beside it.
func addNeighbours(path string, entries []Entry) {
	stem := strings.TrimSuffix(path, filepath.Ext(path))
	first := &entries[0]
	switch {
	case first.Form == Keystore:
		first.Name = safeName(filepath.Base(path), first.Name)
	case filepath.Ext(path) == ".keystore":
		addAliases(stem+".aliases", entries)
	case filepath.Ext(path) == ".private" && len(entries) == 1 && first.Form == Key:
		if first.kind == "" {
			first.kind = keyring.P256
		}
		first.Name = safeName(filepath.Base(stem), first.Name)
		first.Address = first.hint(strings.TrimSpace(beside(stem + ".public")))
		var meta struct{ Organizations []string }
		if json.Unmarshal([]byte(beside(stem+".meta")), &meta) == nil && len(meta.Organizations) > 0 {
			first.Organization = uuidValue().FindString(meta.Organizations[0])
		}
	case filepath.Base(filepath.Dir(path)) == "api-keys":
		addProfile(path, first)
	}
}

// addAliases joins by public key: the Sui CLI's two files differ in order.
func addAliases(path string, entries []Entry) {
	var aliases []struct {
		Alias  string
		Public string `json:"public_key_base64"`
	}
	if json.Unmarshal([]byte(beside(path)), &aliases) != nil {
		return
	}
	byPublic := map[string]string{}
	for _, a := range aliases {
		byPublic[a.Public] = a.Alias
	}
	for i, e := range entries {
		if secret, err := keyring.NewSecret(e.kind, []byte(e.material())); err == nil {
			flagged := append([]byte{byte(slices.Index(curves, e.kind))}, secret.Public()...)
			entries[i].Name = safeName(byPublic[base64.StdEncoding.EncodeToString(flagged)], e.Name)
		}
	}
}

// addProfile finds the tk profile that uses a key file, the active one first.
func addProfile(path string, e *Entry) {
	var config struct {
		Active   string `toml:"active_profile"`
		Profiles map[string]struct {
			Organization string `toml:"organization_id"`
			KeyFile      string `toml:"api_key_file"`
		}
	}
	if toml.Unmarshal([]byte(beside(filepath.Join(filepath.Dir(path), "..", "..", "tk.config.toml"))), &config) != nil {
		return
	}
	for _, name := range append([]string{config.Active}, slices.Sorted(maps.Keys(config.Profiles))...) {
		if profile := config.Profiles[name]; filepath.Base(profile.KeyFile) == filepath.Base(path) {
			e.Name, e.Organization = safeName(name, e.Name), uuidValue().FindString(profile.Organization)
			return
		}
	}
}
