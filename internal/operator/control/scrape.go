package control

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"

	"castor/internal/operator/serve"
)

// MetricsServer answers GET /metrics, once per connection. Prometheus's client would
// bring TLS and protobuf to every router, for a feature that is off by default.
type MetricsServer struct{ *serve.Acceptor }

// ListenMetrics serves the backend's metrics on a TCP address.
func ListenMetrics(address netip.AddrPort, backend Backend) (*MetricsServer, error) {
	listener, err := serve.ListenTCP(address, "")
	if err != nil {
		return nil, fmt.Errorf("serve metrics: %w: choose another address for listen under [metrics]", err)
	}
	series := new(LinkSeries)
	return &MetricsServer{serve.Accept(listener, limits, func(ctx context.Context, conn net.Conn) { scrape(ctx, conn, backend, series) })}, nil
}

func scrape(ctx context.Context, conn io.ReadWriter, backend Backend, series *LinkSeries) {
	serve.HTTP(conn, func(request serve.Request) serve.Response {
		if request.Path != "/metrics" {
			return serve.Text(serve.NotFound, "The metrics are at /metrics.")
		}
		status, err := backend.Status(ctx)
		if err != nil {
			return serve.Text(serve.Unavailable, err.Error())
		}
		return serve.Response{Status: serve.OK, Type: "text/plain; version=0.0.4; charset=utf-8", Body: [][]byte{Metrics(status, series)}}
	})
}
