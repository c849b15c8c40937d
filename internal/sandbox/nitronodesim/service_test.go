package nitronodesim

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"mayfly/internal/testkit/vectors"
)

type exchange struct{ Name, Send, Recv string }

// recorded returns the real node's exchanges, and a connection to a stand-in
// whose clock is at the time of the recording.
func recorded(t *testing.T) ([]exchange, *Service, func(frame string) (string, error)) {
	s, err := Start(Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	s.Advance(time.Until(time.UnixMilli(1797544466000)))
	ws, _, err := websocket.Dial(t.Context(), s.fixture.Account.URL, nil) //nolint:bodyclose // Dial closes it
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = ws.CloseNow() })
	frames := vectors.Load[struct {
		V14 struct{ Frames []exchange } `json:"v1_4"`
	}](t, "yellow").V14.Frames
	return frames, s, func(frame string) (string, error) {
		_ = ws.Write(t.Context(), websocket.MessageText, []byte(frame)) // the read fails too
		_, reply, err := ws.Read(t.Context())
		return string(reply), err
	}
}

func TestRepliesAsTheRealNodeDid(t *testing.T) {
	frames, _, ask := recorded(t)
	// The recording leaves out the requests whose names say enough.
	const user = `{"user_address":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A"`
	unrecorded := map[string]string{
		"same state again":           strings.Replace(frames[3].Send, "[1,5,", "[1,6,", 1),
		"list app keys":              `[1,9,"app_sessions.v1.get_last_key_states",` + user + `},1]`,
		"list after revoke":          `[1,19,"channels.v1.get_last_key_states",` + user + `},1]`,
		"list with include_inactive": `[1,20,"channels.v1.get_last_key_states",` + user + `,"include_inactive":true},1]`,
	}
	compared := 0
	for _, f := range frames {
		f.Send += unrecorded[f.Name]
		if f.Send == "" {
			continue
		}
		reply, err := ask(f.Send)
		var got, want [4]any // all but the time
		if err != nil || json.Unmarshal([]byte(reply), &got) != nil || json.Unmarshal([]byte(f.Recv), &want) != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s:\n got %s (%v)\nwant %s", f.Name, reply, err, f.Recv)
		}
		compared++
	}
	if compared != 9 {
		t.Errorf("compared %d replies, want 9", compared)
	}
}

func TestRefusesWhatWasNotSigned(t *testing.T) {
	frames, s, ask := recorded(t)
	channel, app := frames[3].Send, frames[6].Send
	for _, c := range []struct{ frame, old, edited, want string }{
		{channel, `"usdc","eth"`, `"eth","usdc"`, "invalid signature: recovered address"},
		{channel, "1893456000", "1893456001", "invalid signature: recovered address"},
		{channel, `"session_key_sig":"0xdf89`, `"session_key_sig":"0xdf88`, "session_key_sig"},
		{channel, `"session_key_sig"`, `"x"`, "session_key_sig is required"},
		{channel, `"usdc"`, `"USDC"`, "non-canonical asset 'USDC', expected 'usdc'"},
		{channel, "1893456000", "0", "cannot revoke a session key with no prior delegation"},
		{app, `"chess"`, `"poker"`, "user_sig does not match user_address"},
	} {
		if reply, err := ask(strings.Replace(c.frame, c.old, c.edited, 1)); !strings.Contains(reply, c.want) {
			t.Errorf("with %s: %s (%v), want %q", c.edited, reply, err, c.want)
		}
	}
	if live := s.liveKeys("0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A"); live != nil {
		t.Errorf("stored %v", live)
	}
}

func TestHangsUpOnAFlood(t *testing.T) {
	_, s, ask := recorded(t)
	for sent := range 1000 {
		if _, err := ask(`[1,1,"node.v1.ping",{},1]`); err != nil {
			if sent < burst || s.HangUps() != 1 {
				t.Errorf("%v after %d requests and %d hang-ups", err, sent, s.HangUps())
			}
			return
		}
	}
	t.Error("it never hung up")
}
