package clearnodesim

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/testkit/vectors"
)

const recordedWallet = "0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A"

type recording struct {
	V05 struct {
		Session []struct {
			Name, Conn string
			Frames     []string
		}
		Errors []struct{ Name, Send, Recv string }
	} `json:"v0_5"`
}

// replayer feeds a stand-in what the real node was sent, at the same time of day.
type replayer struct {
	*Service
	clients map[string]*client
}

func newReplayer(t *testing.T) replayer {
	s, err := Start(Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	s.Advance(time.Until(time.UnixMilli(1797544349000)))
	s.balances[holding{recordedWallet, "usdc"}] = decimal.NewFromInt(150)
	return replayer{s, map[string]*client{"app": {}, "owner": {}}}
}

// ask returns the frames that one request causes.
func (r replayer) ask(conn, frame string) []string {
	c := r.clients[conn]
	c.outbox = nil
	r.handle(c, []byte(frame))
	var frames []string
	for _, f := range c.outbox {
		frames = append(frames, gist(string(f)))
	}
	return frames
}

// rename gives the one open challenge the id that the recorded signature covers.
func (r replayer) rename(recordedReply string) {
	id := regexp.MustCompile(`"challenge_message":"([^"]+)"`).FindStringSubmatch(recordedReply)
	for ours, c := range r.challenges {
		if id != nil && !c.used && ours != id[1] {
			delete(r.challenges, ours)
			r.challenges[id[1]] = c
		}
	}
}

var varying = regexp.MustCompile(`"(challenge_message|jwt_token|created_at|broker_address)":"[^"]+"|"from_account_tag":"\w+",`)

// gist is a frame's method and params, less what differs from run to run.
func gist(frame string) string {
	var message struct{ Res [3]json.RawMessage }
	_ = json.Unmarshal([]byte(frame), &message) // a broken frame has an empty gist
	return string(message.Res[1]) + varying.ReplaceAllString(string(message.Res[2]), "$1")
}

func TestRepliesAsTheRealNodeDid(t *testing.T) {
	r := newReplayer(t)
	steps := vectors.Load[recording](t, "yellow").V05.Session
	// The greeting has other assets, and the last two steps need the real node's
	// token and requests that were not recorded.
	for _, step := range steps[1 : len(steps)-2] {
		var got, want []string
		for _, line := range step.Frames {
			if frame, sent := strings.CutPrefix(line, "> "); sent {
				got = append(got, r.ask(step.Conn, frame)...)
			} else {
				r.rename(line)
				want = append(want, gist(line[2:]))
			}
		}
		if got, want := strings.Join(got, "\n"), strings.Join(want, "\n"); got != want {
			t.Errorf("%s:\n%s\nwant\n%s", step.Name, got, want)
		}
	}
}

func TestRefusesAsTheRealNodeDid(t *testing.T) {
	v := vectors.Load[recording](t, "yellow").V05
	r := newReplayer(t)
	for _, step := range v.Session {
		if step.Name == "grant" || strings.HasPrefix(step.Name, "owner login") {
			r.ask("owner", step.Frames[0][2:])
			r.rename(step.Frames[1])
			r.ask("owner", step.Frames[2][2:])
		}
	}
	r.Advance(time.Second)
	for _, e := range v.Errors {
		conn := "owner"
		if e.Name == "private method before login" {
			conn = "app"
		}
		if e.Send == "" {
			continue
		}
		if got := r.ask(conn, e.Send); got[0] != gist(e.Recv) {
			t.Errorf("%s: %s, want %s", e.Name, got[0], gist(e.Recv))
		}
	}
	if live := r.liveKeys(recordedWallet); len(live) != 2 {
		t.Errorf("live = %v, want both keys untouched", live)
	}
}

func TestRefusesAPolicyThatWasNotSigned(t *testing.T) {
	grant := vectors.Load[recording](t, "yellow").V05.Session[3].Frames
	for old, edited := range map[string]string{`"100.0"`: `"100"`, "Chess Game": "clearnode", "1797630745": "1797630746", "app.create": "all"} {
		r := newReplayer(t)
		r.ask("app", strings.Replace(grant[0][2:], old, edited, 1))
		r.rename(grant[1])
		if got := r.ask("app", grant[2][2:]); !strings.Contains(got[0], "invalid challenge or signature") || r.liveKeys(recordedWallet) != nil {
			t.Errorf("with %s: %s", edited, got)
		}
	}
}
