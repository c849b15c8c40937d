package quick

import (
	"context"
	"net"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/wire"
)

// memoryNetworkInUse records that UseMemoryNetwork has been called.
var memoryNetworkInUse bool

// UseMemoryNetwork makes every stand-in and relay of this test binary serve from
// memory. Call it from TestMain in any package that runs one under Simulated,
// because a simulated clock stands still while a goroutine waits on a socket.
//
// Clients reach those servers through wire.HTTP or http.DefaultTransport. Other
// processes cannot reach them. Servers from net/http/httptest still use sockets.
func UseMemoryNetwork() {
	n := &network{}
	fixture.Listen = n.listen
	wire.HTTP.Transport = router{network: n, sockets: wire.HTTP.Transport}
	http.DefaultTransport = router{network: n, sockets: http.DefaultTransport}
	memoryNetworkInUse = true
}

// network is a set of listeners in memory.
type network struct {
	opened    atomic.Uint32
	listeners sync.Map // by host
}

func (n *network) listen() (net.Listener, error) {
	i := n.opened.Add(1)
	l := &listener{network: n, conns: make(chan net.Conn), closed: make(chan struct{})}
	l.addr = &net.TCPAddr{IP: net.IPv4(127, byte(i>>16), byte(i>>8), byte(i)), Port: port}
	l.transport = &http.Transport{DialContext: l.dial, MaxIdleConnsPerHost: 16}
	n.listeners.Store(l.addr.String(), l)
	return l, nil
}

// router sends a request to a listener in memory if the URL names one, and over
// a socket otherwise.
type router struct {
	network *network
	sockets http.RoundTripper
}

func (r router) RoundTrip(req *http.Request) (*http.Response, error) {
	if l, ok := r.network.listeners.Load(req.URL.Host); ok {
		return l.(*listener).transport.RoundTrip(req)
	}
	if req.URL.Port() == strconv.Itoa(port) {
		// The URL names a listener in memory that has closed.
		return nil, net.ErrClosed
	}
	return r.sockets.RoundTrip(req)
}

// port is that of every listener, each of which has its own address in 127.0.0.0/8.
const port = 3

// listener is a net.Listener whose connections are pipes in memory.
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
