package quick

import (
	"context"
	"net"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"time"
)

// network serves the stand-ins of simulated tests from memory. Any other host is dialled.
type network struct {
	sockets        http.RoundTripper
	listenOnSocket func() (net.Listener, error)
	opened         atomic.Uint32
	listeners      sync.Map // by host
}

func (n *network) listen() (net.Listener, error) {
	if time.Now().Before(future) {
		return n.listenOnSocket()
	}
	i := n.opened.Add(1)
	l := &listener{network: n, conns: make(chan net.Conn), closed: make(chan struct{})}
	l.addr = &net.TCPAddr{IP: net.IPv4(127, byte(i>>16), byte(i>>8), byte(i)), Port: port}
	l.transport = &http.Transport{DialContext: l.dial, MaxIdleConnsPerHost: 16}
	n.listeners.Store(l.addr.String(), l)
	return l, nil
}

func (n *network) RoundTrip(req *http.Request) (*http.Response, error) {
	if l, ok := n.listeners.Load(req.URL.Host); ok {
		return l.(*listener).transport.RoundTrip(req)
	}
	if req.URL.Port() == strconv.Itoa(port) { // one that has closed
		return nil, net.ErrClosed
	}
	return n.sockets.RoundTrip(req)
}

// port is that of every listener, each of which has its own address in 127.0.0.0/8.
const port = 3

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
