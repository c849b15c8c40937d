package suisim

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"mayfly/internal/sandbox/fixture"
	"mayfly/wallet/sui"
)

const clockTolerance = 300 * time.Second

// relayer serves the two routes of MemWal's relayer that deal in keys. It reads
// the chain on every request; the hosted ones may cache a key for 30 seconds.
func (s *Service) relayer() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /config", func(w http.ResponseWriter, _ *http.Request) {
		respond(w, node{"packageId": s.memwal.origin, "registryId": s.memwal.registry, "network": fixture.Network})
	})
	mux.HandleFunc("GET /api/whoami", s.whoami)
	return mux
}

// whoami authenticates a signed request, and returns the account that its key belongs to.
func (s *Service) whoami(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// A header that does not parse gives a zero value, which fails a check below.
	nonce := r.Header.Get("x-nonce")
	seconds, _ := strconv.ParseInt(r.Header.Get("x-timestamp"), 10, 64)
	public, _ := hex.DecodeString(r.Header.Get("x-public-key"))
	accountID, _ := sui.ParseAddress(r.Header.Get("x-account-id"))

	a, isCurrentGeneration := s.head().objects[accountID].value.(account2)
	authorised := isCurrentGeneration && a.Active && a.index(public) >= 0
	switch {
	case nonce == "":
		w.WriteHeader(http.StatusUpgradeRequired)
	case s.now().Sub(time.Unix(seconds, 0)).Abs() > clockTolerance:
		w.Header().Set("x-auth-error", "ERR_TIMESTAMP_OUT_OF_BOUNDS")
		w.WriteHeader(http.StatusUnauthorized)
	case !isSignedBy(r, public) || s.usedNonces[nonce] || !authorised:
		w.WriteHeader(http.StatusUnauthorized)
	default:
		s.usedNonces[nonce] = true
		respond(w, node{"account_id": a.ID, "owner": a.Owner, "package_id": s.memwal.origin})
	}
}

// isSignedBy verifies the signature of a request that has no body.
func isSignedBy(r *http.Request, public []byte) bool {
	signature, _ := hex.DecodeString(r.Header.Get("x-signature")) // A malformed one fails to verify.
	message := fmt.Sprintf("%s.%s.%s.%x.%s.%s",
		r.Header.Get("x-timestamp"), r.Method, r.URL.RequestURI(), sha256.Sum256(nil),
		r.Header.Get("x-nonce"), r.Header.Get("x-account-id"))
	return len(public) == ed25519.PublicKeySize && ed25519.Verify(public, []byte(message), signature)
}
