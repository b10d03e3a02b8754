package control

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"net/textproto"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

const maxScrapeRequestSize = 16 << 10

// MetricsServer answers GET /metrics, once per connection. It speaks that little
// HTTP itself, because net/http and Prometheus's client would bring TLS and
// protobuf to every router, for a feature that is off by default.
type MetricsServer struct {
	acceptor *acceptor
}

// ListenMetrics serves the backend's metrics on a TCP address.
func ListenMetrics(address netip.AddrPort, backend Backend) (*MetricsServer, error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		// The address may be one that DHCP has yet to bring, and the mesh must not wait for it.
		return raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_FREEBIND, 1) })
	}}
	network := "tcp"
	if address.Addr().Is4() {
		network = "tcp4" // or 0.0.0.0 would take in IPv6 too
	}
	listener, err := config.Listen(context.Background(), network, address.String())
	if err != nil {
		return nil, fmt.Errorf("serve metrics: %w: choose another address for listen under [metrics]", err)
	}
	return &MetricsServer{accept(listener, func(ctx context.Context, conn net.Conn) { scrape(ctx, conn, backend) })}, nil
}

// Addr returns where the server listens.
func (s *MetricsServer) Addr() net.Addr { return s.acceptor.listener.Addr() }

// Close ends all connections.
func (s *MetricsServer) Close() error { return s.acceptor.close() }

func scrape(ctx context.Context, conn io.ReadWriter, backend Backend) {
	method, path, err := readHTTPRequest(conn)
	reply := func(status string, body []byte) {
		fmt.Fprintf(conn, "HTTP/1.1 %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"+
			"Content-Length: %d\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n", status, len(body))
		if method != "HEAD" {
			_, _ = conn.Write(body) // a client that left needs no answer
		}
	}
	switch {
	case err != nil:
		reply("400 Bad Request", []byte("This port speaks plain HTTP.\n"))
	case method != "GET" && method != "HEAD":
		reply("405 Method Not Allowed", []byte("Use GET.\n"))
	case path != "/metrics":
		reply("404 Not Found", []byte("The metrics are at /metrics.\n"))
	default:
		status, err := backend.Status(ctx)
		if err != nil {
			reply("503 Service Unavailable", []byte(err.Error()+"\n"))
			return
		}
		reply("200 OK", Metrics(status))
	}
}

func readHTTPRequest(from io.Reader) (method, path string, err error) {
	reader := textproto.NewReader(bufio.NewReader(io.LimitReader(from, maxScrapeRequestSize)))
	line, err := reader.ReadLine()
	if err != nil {
		return "", "", err
	}
	words := strings.Fields(line)
	if len(words) != 3 || !strings.HasPrefix(words[2], "HTTP/1.") {
		return "", "", errors.New("not an HTTP/1 request")
	}
	path, _, _ = strings.Cut(words[1], "?")
	_, err = reader.ReadMIMEHeader() // closing with input unread would reset the connection
	return words[0], path, err
}
