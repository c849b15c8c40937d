package evm

import (
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/rpc"
)

func TestGatewayRules(t *testing.T) {
	s, err := Start(Options{BlockInterval: time.Hour, Lookback: 4000})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	client, err := rpc.Dial(s.Fixtures()[0].Account.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	s.Skip(5000)

	owner := crypto.ToECDSAUnsafe(s.ownerKey.Reveal())
	stranger, _ := crypto.GenerateKey()
	send := func(chainID int64, nonce uint64, tip int64, funded bool) []any {
		key := stranger
		if funded {
			key = owner
		}
		raw, _ := types.MustSignNewTx(key, types.LatestSignerForChainID(big.NewInt(chainID)), &types.DynamicFeeTx{
			Nonce: nonce, To: &s.owner, Gas: 21000, GasTipCap: big.NewInt(tip), GasFeeCap: big.NewInt(1e6),
		}).MarshalBinary()
		return []any{"eth_sendRawTransaction", hexutil.Bytes(raw)}
	}
	logsFrom := func(block hexutil.Uint64) []any {
		return []any{"eth_getLogs", struct{ FromBlock hexutil.Uint64 }{block}}
	}
	for i, step := range []struct {
		call []any
		want string
	}{
		{send(314, 0, 1000, true), "invalid chain id"},
		{send(ChainID, 0, 1000, false), "not enough funds"},
		{send(ChainID, 1, 1000, true), "unfulfilled nonce gap"},
		{send(ChainID, 0, 1000, true), ""},
		{send(ChainID, 0, 1000, true), "message with nonce already exists"},
		{send(ChainID, 0, 1100, true), "too low GasPremium"},
		{send(ChainID, 0, 1101, true), ""},
		{[]any{"eth_getBlockByNumber", hexutil.Uint64(4000), false}, "null round (4000)"},
		{[]any{"eth_estimateGas", callArgs{From: crypto.PubkeyToAddress(stranger.PublicKey), To: &registry}}, "actor not found"},
		{logsFrom(0), "lookbacks of more than 33h20m0s"},
		{logsFrom(2000), "block range exceeds maximum of 2880"},
		{logsFrom(3000), ""},
	} {
		err := client.Call(nil, step.call[0].(string), step.call[1:]...)
		if (err == nil) != (step.want == "") || err != nil && !strings.Contains(err.Error(), step.want) {
			t.Errorf("step %d: %v; want %q", i, err, step.want)
		}
	}
	s.Mine()
	if err := client.Call(nil, "eth_sendRawTransaction", send(ChainID, 0, 2000, true)[1]); err == nil || !strings.Contains(err.Error(), "nonce too low") {
		t.Errorf("a used nonce: %v", err)
	}
}
