package filecoin

import (
	"encoding/hex"
	"errors"
	"slices"
	"strings"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/session/provider"
)

// permission is an id in the registry. Warm Storage's are EIP-712 type hashes;
// any other 32 bytes are legal too.
type permission [32]byte

type meaning struct {
	id          permission
	name, power string
	destructive bool
}

func id(digits string) permission { return permission(common.HexToHash(digits)) }

// meanings holds the four ids that Warm Storage checks, then three that older
// SDKs grant.
var meanings = []meaning{
	{id("25ebf20299107c91b4624d5bac3a16d32cabf0db23b450ee09ab7732983b1dc9"), "CreateDataSet", "open data sets, billed to the owner", false},
	{id("954bdc254591a7eab1b73f03842464d9283a08352772737094d710a4428fd183"), "AddPieces", "upload data, billed to the owner", false},
	{id("5415701e313bb627e755b16924727217bb356574fe20e7061442c200b0822b22"), "SchedulePieceRemovals", "remove stored pieces", true},
	{id("522bd88a11de1cdc6574394dde7a21ae488ff13e16e7408d0ea721dd8479dffc"), "TerminateService", "end a data set's storage", true},
	{id("b0988e9a1e5723860e0f59e0469113fb8a0ce9e83f8a1dd9109527eaad225b37"), "DeleteDataSet", "legacy id of synapse-core 0.5", true},
	{id("b5d6b3fc97881f05e96958136ac09d7e0bc7cbf17ea92fce7c431d88132d2b58"), "DeleteDataSetLegacy", "legacy id of synapse-core 0.4", true},
	{id("b557d81ec3b03a60fa3cc207f13ad04af6c95850e1955114d0a0f40919e49ffd"), "AddPiecesLegacy", "legacy id of synapse-sdk 0.34", false},
}

var (
	known = func() (ids []permission) {
		for _, m := range meanings {
			ids = append(ids, m.id)
		}
		return ids
	}()
	current = known[:4]
	upload  = known[:2]
)

func (p permission) meaning() meaning {
	if i := slices.Index(known, p); i >= 0 {
		return meanings[i]
	}
	return meaning{id: p, name: common.Hash(p).Hex(), power: "whatever an app takes this id to mean"}
}

func (p permission) String() string { return p.meaning().name }

func (p permission) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

func (p *permission) UnmarshalText(typed []byte) (err error) {
	*p, err = parsePermission(string(typed))
	return err
}

func permissionChoices() []provider.Choice {
	choices := []provider.Choice{
		{Value: "upload", Help: "create data sets and add pieces"},
		{Value: "full", Help: "also remove pieces and end storage", Destructive: true},
	}
	for _, m := range meanings[:len(current)] {
		choices = append(choices, provider.Choice{Value: m.name, Help: m.power, Destructive: m.destructive})
	}
	return choices
}

var unpunctuate = strings.NewReplacer("-", "", "_", "")

func parsePermission(typed string) (permission, error) {
	name := unpunctuate.Replace(typed)
	for _, m := range meanings {
		if strings.EqualFold(name, m.name) {
			return m.id, nil
		}
	}
	raw, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(typed), "0x"))
	if err != nil || len(raw) != len(permission{}) {
		return permission{}, errors.New("unknown permission; give upload, full, " + nameList(current) + ", or 0x and 64 hex digits")
	}
	return permission(raw), nil
}

// parsePermissions reads presets, names in any case and ids, and drops repeats.
func parsePermissions(typed []string) ([]permission, error) {
	var ids []permission
	for _, word := range typed {
		switch strings.ToLower(word) {
		case "upload", "upload-only":
			ids = union(ids, upload)
		case "full":
			ids = union(ids, current)
		default:
			p, err := parsePermission(word)
			if err != nil {
				return nil, err
			}
			ids = union(ids, []permission{p})
		}
	}
	return ids, nil
}

// typedPermissions parses what is about to be published. An id has the shape of
// a private key, so it refuses those that belong to the owner or its keys.
func (p *client) typedPermissions(typed []string, keys ...string) ([]permission, error) {
	ids, err := parsePermissions(typed)
	if err != nil {
		return nil, provider.Invalid(provider.TermPermission, "%w", err)
	}
	for _, id := range without(ids, known) {
		key, err := crypto.ToECDSA(id[:])
		if err != nil {
			continue
		}
		if address := crypto.PubkeyToAddress(key.PublicKey); address == p.owner || slices.Contains(keys, address.Hex()) || p.env.Holds(address.Hex()) {
			return nil, provider.Invalid(provider.TermPermission, "that is a private key, not a permission id; it was not sent")
		}
	}
	return ids, nil
}

// PermissionNames implements provider.PartialRevoker.
func (p *client) PermissionNames(typed []string) ([]string, error) {
	ids, err := p.typedPermissions(typed)
	return names(ids), err
}

// permissionsOf returns the ids that a row names.
func permissionsOf(s provider.Session) []permission {
	words := slices.Clone(s.Terms.Permissions)
	for _, p := range s.Permissions {
		words = append(words, p.Name)
	}
	ids, _ := parsePermissions(words) // they were checked before they reached a row
	return ids
}

func names(ids []permission) []string {
	list := make([]string, len(ids))
	for i, p := range ids {
		list[i] = p.String()
	}
	return list
}

func nameList(ids []permission) string { return strings.Join(names(ids), ", ") }

// union keeps the order in which ids first appear.
func union(lists ...[]permission) []permission {
	var all []permission
	for _, list := range lists {
		for _, p := range list {
			if !slices.Contains(all, p) {
				all = append(all, p)
			}
		}
	}
	return all
}

func without(ids, dropped []permission) []permission {
	return slices.DeleteFunc(slices.Clone(ids), func(p permission) bool { return slices.Contains(dropped, p) })
}

func destructive(ids []permission) []permission {
	return slices.DeleteFunc(slices.Clone(ids), func(p permission) bool { return !p.meaning().destructive })
}
