package nitronode

import (
	"errors"
	"regexp"
)

// release is what is known of a node's software version.
type release struct {
	// name is what the node calls its version. It is only a hint: a build without
	// a version stamp calls itself v1.0.0 or "n/a", whatever its age.
	name string
	// legacy marks a node older than v1.3, which shows by a listing without pagination.
	// Such a node signs different bytes, lists ended keys too, and refuses a past expiry.
	legacy bool
}

var (
	versionBefore13 = regexp.MustCompile(`^v?1\.[0-2]\.`)
	version13       = regexp.MustCompile(`^v?1\.3\.`)
	versionSince14  = regexp.MustCompile(`^v?1\.([4-9]|\d\d+)\.`)
)

// claimsLegacy reports whether the node's name, which may be wrong, is older than v1.3.
func (r release) claimsLegacy() bool { return versionBefore13.MatchString(r.name) }

// needsKeyToRevoke reports whether a key must sign its own revocation too, as in v1.3.
func (r release) needsKeyToRevoke() bool { return version13.MatchString(r.name) }

// mayNeedKeyToRevoke is also true of a node whose version is unknown.
func (r release) mayNeedKeyToRevoke() bool { return !r.legacy && !versionSince14.MatchString(r.name) }

// isLimited reports whether the node is known to be too old for some operation.
func (r release) isLimited() bool { return r.legacy || r.needsKeyToRevoke() }

// limitation tells the user what a node that isLimited cannot do.
func (r release) limitation() string {
	if r.legacy {
		return "this node (" + r.name + ") uses an older signature format, so Mayfly can only list and revoke keys on it"
	}
	return "this node (" + r.name + ") can revoke a key only with that key's own secret"
}

// checkCanGrant fails for a node on which Mayfly can neither grant nor extend keys.
func (r release) checkCanGrant() error {
	if r.legacy {
		return errors.New(r.limitation() + "; use a node of v1.4 or later")
	}
	return nil
}
