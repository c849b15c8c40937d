package sui

import (
	"encoding/hex"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/btcsuite/btcd/btcutil/base58"

	"mayfly/internal/input"
	"mayfly/session/provider"
)

// Family is the Protocol.Family of Dubhe and MemWal. Sharing it makes one owner's
// transactions on the two take turns, since they use the same gas coins.
const Family = "sui"

// Poll is the interval between listings. It keeps several accounts well within the
// rate limit of the public endpoints.
const Poll = 30 * time.Second

// The built-in networks.
const (
	Mainnet = "mainnet"
	Testnet = "testnet"
)

// chainIDs holds the base58 genesis digest of each built-in network.
var chainIDs = map[string]string{
	Mainnet: "4btiuiMPvEENsttpZC7CZ53DruC3MAgfznDbASZ7DR6S",
	Testnet: "69WiPg3DAQiwdxfncX6wYQ2siKwAe6L9BZthQea3JNMD",
}

// Networks lists the public GraphQL endpoints.
func Networks() []provider.Network {
	return []provider.Network{
		{Name: Mainnet, URL: "https://graphql.mainnet.sui.io/graphql", Mainnet: true},
		{Name: Testnet, URL: "https://graphql.testnet.sui.io/graphql"},
	}
}

const (
	settingChain = "chain-id"
	settingRate  = "rate"
)

// Settings returns the account settings that Open reads.
func Settings() []provider.Field {
	return []provider.Field{
		{
			Name: settingChain, Title: "Chain id", Identifies: true, Check: checkChainID,
			Help: "for a custom network; by default, the first id that the endpoint reports",
		},
		{
			Name: settingRate, Title: "Request rate", Help: "requests a second; 2.5 suits the public endpoints",
			Check: checkRate,
		},
	}
}

var shortChainID = regexp.MustCompile(`^[0-9a-fA-F]{8}$`)

func checkChainID(id string) error {
	const maxDigestLength = 44 // 32 bytes in base58
	isDigest := len(id) <= maxDigestLength && len(base58.Decode(id)) == 32
	if isDigest || shortChainID.MatchString(id) {
		return nil
	}
	return errors.New("not a Sui chain id; give its 8 hex digits or the base58 genesis digest")
}

// shortID returns a chain id as the Sui CLI shows it: the digest's first four bytes in hex.
func shortID(id string) string {
	if raw := base58.Decode(id); len(raw) == 32 {
		return hex.EncodeToString(raw[:4])
	}
	return strings.ToLower(id)
}

// sameChain compares an endpoint's full id with one in either form.
func sameChain(full, want string) bool { return full == want || shortID(full) == strings.ToLower(want) }

// chainName describes a chain in a message, as "Sui testnet" or "chain 1a2b3c4d".
func chainName(id string) string {
	for name, builtIn := range chainIDs {
		if sameChain(builtIn, id) {
			return "Sui " + name
		}
	}
	return "chain " + shortID(id)
}

func checkRate(typed string) error {
	_, err := parseRate(typed)
	return err
}

func parseRate(typed string) (float64, error) {
	rate, err := strconv.ParseFloat(typed, 64)
	inRange := rate >= 0.1 && rate <= 10000 // This is false for NaN.
	if err != nil || !inRange {
		return 0, errors.New("give a number of requests a second, from 0.1 to 10000")
	}
	return rate, nil
}

// IDField declares a setting that holds an object or package id, or a list of them.
func IDField(name, title, help string, kind provider.FieldKind) provider.Field {
	check := func(typed string) error {
		ids, err := parseIDs(typed)
		if len(ids) > 1 && kind != provider.FieldList {
			return errors.New("give one id")
		}
		return err
	}
	return provider.Field{Name: name, Title: title, Help: help, Kind: kind, Check: check}
}

// IDs reads a setting that IDField declared.
func IDs(account provider.Account, name string) ([]Address, error) {
	ids, err := parseIDs(account.Settings[name])
	if err != nil {
		return nil, provider.Invalid(name, "%w", err)
	}
	return ids, nil
}

func parseIDs(typed string) ([]Address, error) {
	var ids []Address
	for _, word := range input.Words(typed) {
		id, err := ParseAddress(word)
		if err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	return ids, nil
}

// Texts that both protocols show.
const (
	// NoResend is a reason for refusing to resend a transaction.
	//
	// Deprecated: Sui transactions can be resent, so nothing shows this text.
	NoResend = "a Sui transaction never waits on its fee; Mayfly sends the same bytes again by itself"
	// TypedKeyWarning is shown when a grant is for a key that the user typed in.
	TypedKeyWarning = "Check the key: it becomes public on chain, and a private key in hex looks just the same"
)
