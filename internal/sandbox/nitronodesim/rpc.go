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

// The real node's default limits for a connection.
const (
	maxFrame  = 128 << 10
	perSecond = 10
	burst     = 20
)

var errParams = errors.New("failed to parse parameters")

// serve runs one WebSocket connection, and hangs up if it exceeds the rate limit.
func (s *Service) serve(w http.ResponseWriter, r *http.Request) {
	// Like the real node, it lets a page of any origin connect.
	ws, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true})
	if err != nil {
		return
	}
	defer ws.CloseNow() //nolint:errcheck // The connection is over either way.
	ws.SetReadLimit(maxFrame)
	ctx, cancel := context.WithCancel(s.running)
	defer cancel()
	hangUp := func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.hangUps++
		cancel()
	}
	go s.ping(ctx, ws, hangUp)

	limiter := rate.NewLimiter(perSecond, burst)
	for {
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

// ping pings the client until ctx ends, and hangs up if a pong is late.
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

// The types of frame that the node sends in reply to a request.
const (
	typeReply = 2
	typeError = 4
)

// answer returns the reply to a frame. Both are arrays: [type, id, method, payload, time].
func (s *Service) answer(frame []byte) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()

	var frameType, id, unixMilli uint64
	var method string
	var payload json.RawMessage
	elements := []any{&frameType, &id, &method, &payload, &unixMilli}
	if json.Unmarshal(frame, &elements) != nil || len(elements) != 5 {
		return s.encodeFrame(typeError, id, "", failure{Error: "invalid message format"})
	}
	result, err := s.dispatch(method, payload)
	if err != nil {
		return s.encodeFrame(typeError, id, method, failure{Error: err.Error()})
	}
	return s.encodeFrame(typeReply, id, method, result)
}

// failure is the payload of an error reply.
type failure struct {
	Error string `json:"error"`
}

func (s *Service) encodeFrame(frameType int, id uint64, method string, payload any) []byte {
	frame, _ := json.Marshal([]any{frameType, id, method, payload, s.now().UnixMilli()}) // All payloads have only plain fields.
	return frame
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
		}{Assets: assets}, nil
	case "channels.v1.submit_session_key_state":
		return struct{}{}, s.submit(channelKind, payload)
	case "app_sessions.v1.submit_session_key_state":
		return struct{}{}, s.submit(appKind, payload)
	case "channels.v1.get_last_key_states":
		return s.list(channelKind, payload)
	case "app_sessions.v1.get_last_key_states":
		return s.list(appKind, payload)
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
	{Name: "Ether", Symbol: "eth", Decimals: 18, Chain: "31337", Tokens: []struct{}{}},
	{Name: "USD Coin", Symbol: "usdc", Decimals: 6, Chain: "31337", Tokens: []struct{}{}},
	{Name: "Yellow Test USD", Symbol: "ytest.usd", Decimals: 6, Chain: "31337", Tokens: []struct{}{}},
}
