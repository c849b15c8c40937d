package socket

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/coder/websocket"
)

// dialEcho connects to a server that echoes the frame "echo", hangs up on "hang up", and
// ignores any other. Every reply has the id 1.
func dialEcho(t *testing.T) *Conn {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ws, err := websocket.Accept(w, r, nil)
		if err != nil {
			return
		}
		defer ws.CloseNow() //nolint:errcheck // The connection is over either way.
		for {
			_, frame, err := ws.Read(t.Context())
			if err != nil || string(frame) == "hang up" {
				return
			}
			if string(frame) == "echo" {
				_ = ws.Write(t.Context(), websocket.MessageText, frame)
			}
		}
	}))
	t.Cleanup(server.Close)

	url := "ws" + strings.TrimPrefix(server.URL, "http")
	conn, err := dial(t.Context(), url, func([]byte) (uint64, error) { return 1, nil })
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return conn
}

func TestAnInterruptionIsNotReportedAsALostConnection(t *testing.T) {
	conn := dialEcho(t)
	ctx, interrupt := context.WithCancel(t.Context())
	await := conn.Send(ctx, 1, []byte("ignore"))

	// The WebSocket library closes the socket when a write's context is cancelled. This
	// is the order in which readLoop notices that before the sender does.
	interrupt()
	_ = conn.ws.CloseNow()
	<-conn.lifetime.Done()

	if _, err := await(); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want an interruption", err)
	}
}

func TestAnInterruptionKeepsAReplyThatHasArrived(t *testing.T) {
	conn := dialEcho(t)
	ctx, interrupt := context.WithCancel(t.Context())
	await := conn.Send(ctx, 1, []byte("echo"))
	conn.Send(ctx, 2, []byte("hang up"))
	<-conn.lifetime.Done()
	interrupt()

	if reply, err := await(); err != nil || string(reply) != "echo" {
		t.Errorf("got %q and %v, want the reply", reply, err)
	}
}

func TestAHangUpIsReportedAsALostConnection(t *testing.T) {
	_, err := dialEcho(t).Exchange(t.Context(), 1, []byte("hang up"))
	if !errors.As(err, &connectionError{}) || !strings.Contains(err.Error(), "the connection was lost") {
		t.Errorf("got %v, want a lost connection", err)
	}
}
