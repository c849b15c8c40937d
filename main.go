// Mayfly shows, grants and revokes the session keys of your wallets.
package main

import (
	"os"
	"runtime/debug"

	"mayfly/internal/cli"
	"mayfly/wallet/clearnode"
	"mayfly/wallet/dubhe"
	"mayfly/wallet/filecoin"
	"mayfly/wallet/injective"
	"mayfly/wallet/memwal"
	"mayfly/wallet/nitronode"
	"mayfly/wallet/turnkey"
)

// version is set by the release build.
var version string

func main() {
	os.Exit(cli.Main(buildVersion(),
		filecoin.Protocol(),
		clearnode.Protocol(),
		nitronode.Protocol(),
		dubhe.Protocol(),
		memwal.Protocol(),
		turnkey.Protocol(),
		injective.Protocol(),
	))
}

// buildVersion returns the release's version, or else the one that the go command recorded.
func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		return info.Main.Version
	}
	return ""
}
