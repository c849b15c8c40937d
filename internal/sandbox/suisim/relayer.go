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

func (s *Service) whoami(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	stamp, nonce, accountID := r.Header.Get("x-timestamp"), r.Header.Get("x-nonce"), r.Header.Get("x-account-id")
	// What does not parse is left zero, and fails a check below.
	public, _ := hex.DecodeString(r.Header.Get("x-public-key"))
	signature, _ := hex.DecodeString(r.Header.Get("x-signature"))
	seconds, _ := strconv.ParseInt(stamp, 10, 64)
	id, _ := sui.ParseAddress(accountID)

	message := fmt.Sprintf("%s.%s.%s.%x.%s.%s", stamp, r.Method, r.URL.RequestURI(), sha256.Sum256(nil), nonce, accountID)
	a, current := s.head().objects[id].value.(account2)
	switch {
	case nonce == "":
		w.WriteHeader(http.StatusUpgradeRequired)
	case s.now().Sub(time.Unix(seconds, 0)).Abs() > clockTolerance:
		w.Header().Set("x-auth-error", "ERR_TIMESTAMP_OUT_OF_BOUNDS")
		w.WriteHeader(http.StatusUnauthorized)
	case len(public) != ed25519.PublicKeySize, !ed25519.Verify(public, []byte(message), signature),
		s.nonces[nonce], !current, !a.Active, a.index(public) < 0:
		w.WriteHeader(http.StatusUnauthorized)
	default:
		s.nonces[nonce] = true
		respond(w, node{"account_id": a.ID, "owner": a.Owner, "package_id": s.memwal.origin})
	}
}
