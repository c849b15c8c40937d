package turnkey

import (
	"cmp"
	"encoding/hex"

	"mayfly/keyring"
	"mayfly/session/provider"
)

// Export implements provider.Provider. The URL is given twice, because the SDK's examples
// and Turnkey's tk tool use different names. No tool has a name for a read-only token.
func (p *accountProvider) Export(s provider.Session, secret keyring.Secret) provider.Export {
	var export provider.Export
	if secret.Kind() == keyring.Token {
		export.Raw = string(secret.Reveal())
		export.Env = []provider.Variable{{Name: "TURNKEY_SESSION", Value: export.Raw}}
	} else {
		export.Raw = hex.EncodeToString(secret.Reveal())
		export.Env = []provider.Variable{
			{Name: "TURNKEY_API_PUBLIC_KEY", Value: publicHex(secret)},
			{Name: "TURNKEY_API_PRIVATE_KEY", Value: export.Raw},
		}
	}
	export.Env = append(export.Env,
		provider.Variable{Name: "TURNKEY_ORGANIZATION_ID", Value: p.organizationOf(s)},
		provider.Variable{Name: "TURNKEY_BASE_URL", Value: p.url},
		provider.Variable{Name: "TURNKEY_API_BASE_URL", Value: p.url},
	)
	return export
}

// organizationOf returns the organization that holds a session. That may be a
// sub-organization of the configured one.
func (p *accountProvider) organizationOf(s provider.Session) string {
	return cmp.Or(refOf(s).Organization, p.organization)
}
