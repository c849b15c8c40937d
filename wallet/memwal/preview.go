package memwal

import "mayfly/session/provider"

// preview describes a key's powers. They do not depend on the terms, since a key has no scopes.
func preview(provider.Request) provider.Preview {
	return provider.Preview{
		Powers: []string{
			"read all of this account's memories, also without the relayer",
			"write memories in any namespace, out of the account's quota",
			"erase any namespace from the relayer's search (destroys data)",
		},
		Warnings: []string{
			"No expiry: the key works until you revoke it; its deadline is only a reminder",
			"Old memories stay readable: its holder can keep the decryption keys for everything written before you revoke it",
		},
	}
}
