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
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		version = info.Main.Version
	}
	os.Exit(cli.Main(version,
		filecoin.Protocol(),
		clearnode.Protocol(),
		nitronode.Protocol(),
		dubhe.Protocol(),
		memwal.Protocol(),
		turnkey.Protocol(),
		injective.Protocol(),
	))
}
