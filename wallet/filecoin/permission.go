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

// permission is a permission's id in the registry. Warm Storage's ids are EIP-712 type
// hashes, but any other 32 bytes are legal too.
type permission [32]byte

func hexPermission(digits string) permission { return permission(common.HexToHash(digits)) }

var (
	createDataSet         = hexPermission("25ebf20299107c91b4624d5bac3a16d32cabf0db23b450ee09ab7732983b1dc9")
	addPieces             = hexPermission("954bdc254591a7eab1b73f03842464d9283a08352772737094d710a4428fd183")
	schedulePieceRemovals = hexPermission("5415701e313bb627e755b16924727217bb356574fe20e7061442c200b0822b22")
	terminateService      = hexPermission("522bd88a11de1cdc6574394dde7a21ae488ff13e16e7408d0ea721dd8479dffc")
	deleteDataSet         = hexPermission("b0988e9a1e5723860e0f59e0469113fb8a0ce9e83f8a1dd9109527eaad225b37")
	deleteDataSetLegacy   = hexPermission("b5d6b3fc97881f05e96958136ac09d7e0bc7cbf17ea92fce7c431d88132d2b58")
	addPiecesLegacy       = hexPermission("b557d81ec3b03a60fa3cc207f13ad04af6c95850e1955114d0a0f40919e49ffd")
)

var (
	// uploadPermissions are the preset "upload".
	uploadPermissions = []permission{createDataSet, addPieces}
	// warmStoragePermissions are all that Warm Storage checks. They are the preset "full".
	warmStoragePermissions = []permission{createDataSet, addPieces, schedulePieceRemovals, terminateService}
	// legacyPermissions are granted by older SDKs.
	legacyPermissions = []permission{deleteDataSet, deleteDataSetLegacy, addPiecesLegacy}
	// namedPermissions are all that have a name. Any other id is a custom permission.
	namedPermissions = slices.Concat(warmStoragePermissions, legacyPermissions)
)

// permissionInfo describes a permission to the user.
type permissionInfo struct {
	name string
	// power says what the permission lets a key do.
	power       string
	destructive bool
}

var permissionInfos = map[permission]permissionInfo{
	createDataSet:         {name: "CreateDataSet", power: "open data sets, billed to the owner"},
	addPieces:             {name: "AddPieces", power: "upload data, billed to the owner"},
	schedulePieceRemovals: {name: "SchedulePieceRemovals", power: "remove stored pieces", destructive: true},
	terminateService:      {name: "TerminateService", power: "end a data set's storage", destructive: true},
	deleteDataSet:         {name: "DeleteDataSet", power: "legacy id of synapse-core 0.5", destructive: true},
	deleteDataSetLegacy:   {name: "DeleteDataSetLegacy", power: "legacy id of synapse-core 0.4", destructive: true},
	addPiecesLegacy:       {name: "AddPiecesLegacy", power: "legacy id of synapse-sdk 0.34"},
}

func (p permission) info() permissionInfo {
	if info, isNamed := permissionInfos[p]; isNamed {
		return info
	}
	return permissionInfo{name: common.Hash(p).Hex(), power: "whatever an app takes this id to mean"}
}

// String returns the permission's name, or else its id in hex.
func (p permission) String() string { return p.info().name }

func (p permission) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

func (p *permission) UnmarshalText(text []byte) error {
	parsed, err := parsePermission(string(text))
	*p = parsed
	return err
}

var separatorRemover = strings.NewReplacer("-", "", "_", "")

// parsePermission reads an id in hex, or a name in any case and with any hyphens or
// underscores. Its error does not repeat the input, which could be a private key.
func parsePermission(typed string) (permission, error) {
	name := separatorRemover.Replace(typed)
	for _, id := range namedPermissions {
		if strings.EqualFold(name, id.String()) {
			return id, nil
		}
	}
	raw, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(typed), "0x"))
	if err != nil || len(raw) != len(permission{}) {
		return permission{}, errors.New("unknown permission; give upload, full, " + joinNames(warmStoragePermissions) + ", or 0x and 64 hex digits")
	}
	return permission(raw), nil
}

// parsePermissions reads presets, names and ids, and drops duplicates.
func parsePermissions(typed []string) ([]permission, error) {
	var ids []permission
	for _, word := range typed {
		switch strings.ToLower(word) {
		case "upload", "upload-only":
			ids = union(ids, uploadPermissions)
		case "full":
			ids = union(ids, warmStoragePermissions)
		default:
			id, err := parsePermission(word)
			if err != nil {
				return nil, err
			}
			ids = union(ids, []permission{id})
		}
	}
	return ids, nil
}

// parsePermissionsToPublish is parsePermissions for ids that will go on chain. A custom
// id looks just like a private key, so it refuses one that is the secret of the owner,
// of a key in the keyring or of one of otherKeys.
func (c *client) parsePermissionsToPublish(typed []string, otherKeys ...string) ([]permission, error) {
	ids, err := parsePermissions(typed)
	if err != nil {
		return nil, provider.Invalid(provider.TermPermission, "%w", err)
	}
	for _, id := range without(ids, namedPermissions) {
		asPrivateKey, err := crypto.ToECDSA(id[:])
		if err != nil {
			continue
		}
		address := crypto.PubkeyToAddress(asPrivateKey.PublicKey)
		if address == c.owner || slices.Contains(otherKeys, address.Hex()) || c.env.Holds(address.Hex()) {
			return nil, provider.Invalid(provider.TermPermission, "that is a private key, not a permission id; it was not sent")
		}
	}
	return ids, nil
}

// PermissionNames implements provider.PartialRevoker.
func (c *client) PermissionNames(typed []string) ([]string, error) {
	ids, err := c.parsePermissionsToPublish(typed)
	return permissionNames(ids), err
}

// permissionsOf returns the permissions that a row names.
func permissionsOf(row provider.Session) []permission {
	names := slices.Clone(row.Terms.Permissions)
	for _, held := range row.Permissions {
		names = append(names, held.Name)
	}
	ids, _ := parsePermissions(names) // They were checked before they reached a row.
	return ids
}

func permissionNames(ids []permission) []string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = id.String()
	}
	return names
}

func joinNames(ids []permission) string { return strings.Join(permissionNames(ids), ", ") }

// union returns a new list with each permission once, in order of first appearance.
func union(lists ...[]permission) []permission {
	var all []permission
	for _, id := range slices.Concat(lists...) {
		if !slices.Contains(all, id) {
			all = append(all, id)
		}
	}
	return all
}

func without(ids, excluded []permission) []permission {
	return slices.DeleteFunc(slices.Clone(ids), func(id permission) bool { return slices.Contains(excluded, id) })
}

func containsAll(ids, wanted []permission) bool { return len(without(wanted, ids)) == 0 }

func destructiveAmong(ids []permission) []permission {
	return slices.DeleteFunc(slices.Clone(ids), func(id permission) bool { return !id.info().destructive })
}
