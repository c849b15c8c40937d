package simulation

import (
	"context"
	"flag"
	"net"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/wire"
)

// TestMain puts the network in memory: a simulated clock stands still while
// anything waits on a real socket.
func TestMain(m *testing.M) {
	n := &network{}
	fixture.Listen, wire.HTTP.Transport = n.listen, n
	must(0, flag.Set("rapid.checks", "15")) // one on the command line is parsed later, and wins
	os.Exit(m.Run())
}

type network struct {
	opened    atomic.Uint32
	listeners sync.Map // by host
}

func (n *network) listen() (net.Listener, error) {
	i := n.opened.Add(1)
	l := &listener{network: n, conns: make(chan net.Conn), closed: make(chan struct{})}
	l.addr = &net.TCPAddr{IP: net.IPv4(127, byte(i>>16), byte(i>>8), byte(i)), Port: 1}
	l.transport = &http.Transport{DialContext: l.dial, MaxIdleConnsPerHost: 16}
	n.listeners.Store(l.addr.String(), l)
	return l, nil
}

func (n *network) RoundTrip(req *http.Request) (*http.Response, error) {
	if l, ok := n.listeners.Load(req.URL.Host); ok {
		return l.(*listener).transport.RoundTrip(req)
	}
	return nil, net.ErrClosed
}

type listener struct {
	network   *network
	addr      net.Addr
	transport *http.Transport
	conns     chan net.Conn
	closed    chan struct{}
}

func (l *listener) dial(context.Context, string, string) (net.Conn, error) {
	client, server := net.Pipe()
	select {
	case l.conns <- server:
		return client, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *listener) Addr() net.Addr { return l.addr }

func (l *listener) Close() error {
	if _, open := l.network.listeners.LoadAndDelete(l.addr.String()); open {
		close(l.closed)
		l.transport.CloseIdleConnections()
	}
	return nil
}
