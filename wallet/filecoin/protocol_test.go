package filecoin_test

import (
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/sandbox/evm"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
	"mayfly/wallet/filecoin"
)

var someone = common.Address{1}.Hex()

func TestBadSettings(t *testing.T) {
	for want, account := range map[string]session.Account{
		"give --registry":      {Network: "devnet", Settings: session.Values{"chain-id": "5"}},
		"give --chain-id":      {Network: "devnet", Settings: session.Values{"registry": someone}},
		"mainnet is chain 314": {Network: "mainnet", Settings: session.Values{"chain-id": "314159"}},
		"whole number":         {Network: "mainnet", Settings: session.Values{"from-block": "1,000"}},
		"not its WebSocket":    {Network: "mainnet", URL: "ws://127.0.0.1/rpc/v1"},
	} {
		account.Owner = someone
		if _, err := filecoin.Protocol().Open(account, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v; want %q", account, err, want)
		}
	}
}

func TestOwnNodeTurnsTheBuiltInExplorerOff(t *testing.T) {
	r := start(t, evm.Options{NoExplorer: true})
	key := r.grant(nil)
	r.Account.Network = "calibration"
	r.Account.Settings["chain-id"] = ""
	r.reopen()
	r.on("eth_chainId", func(e *exchange) { e.Result = []byte(`"0x4cb2f"`) })
	if s := r.row(key); s.State != session.Active || s.Link != "" {
		t.Errorf("row = %+v", s)
	}
}

func TestExport(t *testing.T) {
	protocol := filecoin.Protocol()
	secret := must(keyring.Generate(keyring.Secp256k1))
	key := must(protocol.Identity.KeyOf(secret))
	raw := wallet.EVMSecretText(secret)
	for url, where := range map[string]string{
		protocol.Networks[1].URL:            "NETWORK=calibration FILECOIN_NETWORK=calibration",
		"http://127.0.0.1/rpc/v1":           "RPC_URL=http://127.0.0.1/rpc/v1 FILECOIN_RPC_URL=http://127.0.0.1/rpc/v1",
		"http://127.0.0.1/rpc?token=abcdef": "NETWORK=calibration FILECOIN_NETWORK=calibration",
	} {
		out := must(protocol.Open(session.Account{Network: "calibration", URL: url, Owner: someone}, nil)).Export(session.Session{Key: key}, secret)
		var got []string
		for _, v := range out.Env {
			got = append(got, v.Name+"="+v.Value)
		}
		want := "SESSION_KEY=" + raw + " FILECOIN_SESSION_KEY=" + raw + " SESSION_ADDRESS=" + key +
			" WALLET_ADDRESS=" + someone + " FILECOIN_ROOT_ADDRESS=" + someone + " " + where
		if out.Raw != raw || strings.Join(got, " ") != want {
			t.Errorf("%s gives %v", url, got)
		}
	}
}

func (r *rig) failedChecks() string {
	var failed []string
	for _, f := range r.provider.(session.Diagnoser).Diagnose(r.ctx) {
		if f.Remedy != "" {
			failed = append(failed, f.Check)
		}
	}
	return strings.Join(failed, ", ")
}

func TestDiagnose(t *testing.T) {
	for _, c := range []struct {
		want  string
		spoil func(*rig)
	}{
		{"", func(*rig) {}},
		{"chain id", func(r *rig) { r.Account.Settings["chain-id"] = "314" }},
		{"registry", func(r *rig) { r.Account.Settings["registry"] = someone }},
		{"registry", func(r *rig) { r.Account.Settings["registry"] = "0xcA11bde05977b3631167028862bE2a173976CA11" }},
		{"endpoint", func(r *rig) { r.on("eth_chainId", null) }},
		{"history", func(r *rig) { r.chain.Skip(5000) }},
		{"gas", func(r *rig) { r.setBalance(0) }},
		{"gas", func(r *rig) { r.setBalance(1000) }},
	} {
		t.Run(c.want, func(t *testing.T) {
			r := start(t, evm.Options{Lookback: 2000, NoExplorer: true})
			c.spoil(r)
			r.reopen()
			if got := r.failedChecks(); got != c.want {
				t.Errorf("failed checks = %q, want %q", got, c.want)
			}
		})
	}
}

func TestExplorerKeyIsSentAndNeverShown(t *testing.T) {
	const apiKey = "s3cr3tT0ken"
	r := start(t, evm.Options{Lookback: 2000})
	key := r.spread(1, 5000)[0]
	r.Account.Settings["explorer-url"] += "/api?apikey=" + apiKey
	r.reopen()
	r.intercept(answering("apikey="+apiKey, `{"status":"0","message":"bad key `+apiKey+`"}`))
	_, gap := r.list(session.Query{})
	r.wantText(gap, "bad key ***")
	r.intercept(nil)
	if s := r.row(key); s.State != session.Active || strings.Contains(s.Link, apiKey) {
		t.Errorf("row = %+v", s)
	}
}
