package keysource

// What package keyfile reads and finds, in words for a user.
const (
	Accepted = "Hex, a recovery phrase, suiprivkey, a keystore, sui.keystore, a Turnkey key file or a .env."
	Tools    = "Foundry, geth, Sui and Turnkey"
)
