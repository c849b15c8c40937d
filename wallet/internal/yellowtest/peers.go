package yellowtest

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/coder/websocket"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/signer/core/apitypes"

	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

// Wallet is an outside signer.
type Wallet struct {
	URL      string
	Prompts  atomic.Int32
	Declines atomic.Bool
}

// NewWallet serves a wallet's JSON-RPC for one key.
func NewWallet(t *testing.T, secret keyring.Secret) *Wallet {
	key := Must(wallet.NewLocal(secret))(t)
	outside := &Wallet{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var call struct {
			Method string
			Params [2]string
		}
		var typed apitypes.TypedData
		var sig []byte
		outside.Prompts.Add(1)
		err := json.NewDecoder(r.Body).Decode(&call)
		switch {
		case err != nil:
		case call.Method == "eth_accounts":
			fmt.Fprintf(w, `{"result":["%s"]}`, key.Address())
			return
		case outside.Declines.Load():
			fmt.Fprint(w, `{"error":{"code":4001,"message":"User rejected the request."}}`)
			return
		case call.Method == "personal_sign":
			sig, err = key.SignText(r.Context(), common.FromHex(call.Params[0]))
		default:
			err = json.Unmarshal([]byte(call.Params[1]), &typed)
			if err == nil {
				sig, err = key.SignTyped(r.Context(), typed)
			}
		}
		if err != nil {
			t.Errorf("the wallet cannot do %s: %v", call.Method, err)
		}
		fmt.Fprintf(w, `{"result":"0x%x"}`, sig)
	}))
	t.Cleanup(server.Close)
	outside.URL = server.URL
	return outside
}

// Relay starts a proxy for a node, and returns its URL. Each frame from the node
// passes through edit; an empty result cuts the connection.
func Relay(t *testing.T, url string, edit func(frame string) string) string {
	return relay(t, func() string { return url }, edit)
}

func relay(t *testing.T, url func() string, edit func(frame string) string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		node, _, err := websocket.Dial(t.Context(), url(), nil) //nolint:bodyclose // Dial closes it
		if err != nil {
			return
		}
		defer node.CloseNow() //nolint:errcheck // the client notices
		client, err := websocket.Accept(w, r, nil)
		if err != nil {
			return
		}
		pipe := func(from, to *websocket.Conn, edit func(string) string) {
			defer to.CloseNow() //nolint:errcheck // the client notices
			from.SetReadLimit(-1)
			for {
				kind, frame, err := from.Read(t.Context())
				if err != nil {
					return
				}
				if edited := edit(string(frame)); edited == "" || to.Write(t.Context(), kind, []byte(edited)) != nil {
					return
				}
			}
		}
		go pipe(client, node, strings.Clone)
		pipe(node, client, edit)
	}))
	t.Cleanup(server.Close)
	return "ws" + strings.TrimPrefix(server.URL, "http")
}

// Movable reopens the client behind a relay. After move, the relay drops the
// connection and leads to the node at other.
func (c *Client) Movable(other string) (move func()) {
	var moved, cut atomic.Bool
	first := c.Account.URL
	c.Account.URL = relay(c.t, func() string {
		if moved.Load() {
			return other
		}
		return first
	}, func(frame string) string {
		if cut.Swap(false) {
			return ""
		}
		return frame
	})
	c.Reopen()
	return func() {
		moved.Store(true)
		cut.Store(true)
	}
}

// OtherNodeTakesOver checks a client whose URL comes to lead to the node at
// other, while a grant is under review.
func OtherNodeTakesOver(t *testing.T, c *Client, other string, terms provider.Values) {
	move := c.Movable(other)
	s := c.Grant(terms)
	_, plan, err := c.PlanGrant(terms)
	move()
	listing := Must(c.Provider.List(c.Ctx, provider.Query{Known: []provider.Session{s}}))(t)
	if listing.Gap == "" || len(listing.Sessions) != 1 || listing.Sessions[0].State != provider.Unknown {
		t.Errorf("listing = %+v, want the key in doubt", listing)
	}
	_, err = Must(plan, err)(t).Steps[0](c.Ctx)
	WantText(t, err, "another node")
}

// WantText fails unless got, printed, holds every part.
func WantText(t *testing.T, got any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(got), part) {
			t.Fatalf("got %v, want it to say %q", got, part)
		}
	}
}

// WantOnlyReviewedNode signs a grant for c's node, and offers it to another.
func WantOnlyReviewedNode(t *testing.T, c *Client, other string, terms provider.Values) {
	t.Helper()
	_, grant := c.SignGrant(terms)
	c.Account.URL = other
	if _, err := c.Reopen().Provider.Submit(c.Ctx, grant); !errors.Is(err, yellow.ErrSignedElsewhere) {
		t.Errorf("the other node: %v", err)
	}
}
