package nitronodesim

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/time/rate"
)

const (
	maxFrame  = 128 << 10
	perSecond = 10
	burst     = 20
)

var errParams = errors.New("failed to parse parameters")

func (s *Service) serve(w http.ResponseWriter, r *http.Request) {
	// Like the real node, it lets a page of any origin connect.
	ws, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true})
	if err != nil {
		return
	}
	defer ws.CloseNow() //nolint:errcheck // nobody to tell
	ws.SetReadLimit(maxFrame)
	ctx, end := context.WithCancel(s.life)
	defer end()
	hangUp := func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.hangUps++
		end()
	}
	go s.ping(ctx, ws, hangUp)

	for limiter := rate.NewLimiter(perSecond, burst); ; {
		_, frame, err := ws.Read(ctx)
		if err != nil {
			return
		}
		if !limiter.Allow() {
			hangUp()
			return
		}
		if ws.Write(ctx, websocket.MessageText, s.answer(frame)) != nil {
			return
		}
	}
}

func (s *Service) ping(ctx context.Context, ws *websocket.Conn, hangUp func()) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(s.options.PingEvery):
		}
		due, cancel := context.WithTimeout(ctx, 2*s.options.PingEvery)
		err := ws.Ping(due)
		cancel()
		if errors.Is(err, context.DeadlineExceeded) {
			hangUp()
		}
	}
}

func (s *Service) answer(frame []byte) []byte {
	const typeReply, typeError = 2, 4
	var (
		kind, id, millis uint64
		method           string
		payload          json.RawMessage
		result           any
	)
	s.mu.Lock()
	defer s.mu.Unlock()
	parts := []any{&kind, &id, &method, &payload, &millis}
	err := json.Unmarshal(frame, &parts)
	if err != nil || len(parts) != 5 {
		method, err = "", errors.New("invalid message format")
	} else {
		result, err = s.dispatch(method, payload)
	}
	if kind = typeReply; err != nil {
		kind, result = typeError, struct {
			Error string `json:"error"`
		}{err.Error()}
	}
	reply, _ := json.Marshal([]any{kind, id, method, result, s.now().UnixMilli()}) // our own plain types
	return reply
}

func (s *Service) dispatch(method string, payload json.RawMessage) (any, error) {
	switch method {
	case "node.v1.ping":
		return struct{}{}, nil
	case "node.v1.get_config":
		return json.RawMessage(fmt.Sprintf(`{"blockchains":[],"node_address":"0x%x","node_version":%q}`,
			s.address, cmp.Or(s.options.Version, string(s.options.Release)))), nil
	case "node.v1.get_assets":
		return struct {
			Assets []asset `json:"assets"`
		}{assets}, nil
	case "channels.v1.submit_session_key_state":
		return struct{}{}, s.submit(true, payload)
	case "app_sessions.v1.submit_session_key_state":
		return struct{}{}, s.submit(false, payload)
	case "channels.v1.get_last_key_states":
		return s.list(true, payload)
	case "app_sessions.v1.get_last_key_states":
		return s.list(false, payload)
	}
	return nil, errors.New("unknown method: " + method)
}

type asset struct {
	Name     string     `json:"name"`
	Symbol   string     `json:"symbol"`
	Decimals int        `json:"decimals"`
	Chain    string     `json:"suggested_blockchain_id"`
	Tokens   []struct{} `json:"tokens"`
}

var assets = []asset{
	{"Ether", "eth", 18, "31337", []struct{}{}},
	{"USD Coin", "usdc", 6, "31337", []struct{}{}},
	{"Yellow Test USD", "ytest.usd", 6, "31337", []struct{}{}},
}
