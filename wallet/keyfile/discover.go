package keyfile

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Place is a key file in the usual folder of the tool that wrote it.
type Place struct {
	Tool, Path string
	// Session marks a file that holds a session key to import, and not an owner's key.
	Session bool
}

// tool says where a program keeps its key files.
type tool struct {
	name string
	// pattern matches the files' names, as in filepath.Match.
	pattern          string
	holdsSessionKeys bool
	// folders covers every platform. An entry is empty if its variable is not set.
	folders []string
}

// Discover lists the key files that other tools keep under home, or where their
// environment variables point. It reads folders only, and opens no file.
func Discover(home string, getenv func(string) string) []Place {
	var places []Place
	for _, tool := range knownTools(home, getenv) {
		for _, folder := range tool.folders {
			for _, path := range matchingFiles(folder, tool.pattern) {
				place := Place{Tool: tool.name, Path: path, Session: tool.holdsSessionKeys}
				if !slices.Contains(places, place) {
					places = append(places, place)
				}
			}
		}
	}
	return places
}

func knownTools(home string, getenv func(string) string) []tool {
	dotConfig := under(home, ".config")
	macSupport := under(home, "Library/Application Support")
	appData := getenv("APPDATA")
	return []tool{
		{name: "Foundry", pattern: "*", folders: []string{under(home, ".foundry/keystores")}},
		{name: "geth", pattern: "UTC--*", folders: []string{
			under(home, ".ethereum/keystore"),
			under(home, "Library/Ethereum/keystore"),
			under(getenv("LOCALAPPDATA"), "Ethereum/keystore"),
			under(appData, "Ethereum/keystore"),
		}},
		{name: "Sui CLI", pattern: "sui.keystore", folders: []string{
			getenv("SUI_CONFIG_DIR"),
			under(home, ".sui/sui_config"),
		}},
		{name: "Turnkey CLI", pattern: "*.private", folders: []string{
			under(getenv("XDG_CONFIG_HOME"), "turnkey/keys"),
			under(dotConfig, "turnkey/keys"),
			under(macSupport, "turnkey/keys"),
			under(appData, "turnkey/keys"),
		}},
		{name: "Turnkey tk", pattern: "*", folders: []string{under(dotConfig, "turnkey/tk/api-keys")}},
		{name: "filecoin-pin", pattern: "session.env", holdsSessionKeys: true, folders: []string{
			getenv("XDG_DATA_HOME"), // filecoin-pin adds no folder of its own there.
			under(home, ".local/share/filecoin-pin"),
			under(macSupport, "filecoin-pin"),
			under(appData, "filecoin-pin"),
		}},
		{name: "MemWal", pattern: "credentials.json", holdsSessionKeys: true, folders: []string{
			getenv("MEMWAL_CREDS_DIR"),
			under(home, ".memwal"),
		}},
	}
}

// under joins two paths. It returns "" if base is not set, because the result would
// otherwise be relative to the current folder.
func under(base, slashedPath string) string {
	if base == "" {
		return ""
	}
	return filepath.Join(base, filepath.FromSlash(slashedPath))
}

// matchingFiles returns the regular files in a folder that match pattern and are not hidden.
func matchingFiles(folder, pattern string) []string {
	items, _ := os.ReadDir(folder) // Most of the folders do not exist.
	var paths []string
	for _, item := range items {
		matches, _ := filepath.Match(pattern, item.Name()) // The patterns are constants.
		path := filepath.Join(folder, item.Name())
		if matches && !strings.HasPrefix(item.Name(), ".") && isRegularFile(path) {
			paths = append(paths, path)
		}
	}
	return paths
}
