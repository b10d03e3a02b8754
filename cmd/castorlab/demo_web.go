package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"time"

	"castor/internal/lab"
	"castor/internal/lab/air"
	"castor/internal/lab/traffic"
	"castor/internal/operator/config"
	"castor/internal/operator/serve"
)

// demoPage is where the first node serves its page, within its own namespace.
var demoPage = netip.MustParseAddrPort("127.0.0.1:8080")

// runWebDemo is the demo with the first node's page at an address of the user's, from its start until it is interrupted.
func runWebDemo(ctx context.Context, castord, address string, out *screen) error {
	parsed, err := netip.ParseAddrPort(address)
	if err != nil {
		return usageError{fmt.Errorf("--web %q is not an IP address with a port: write 127.0.0.1:8080", address)}
	}
	listener, err := air.SandboxListening(parsed)
	if err != nil {
		return err
	}
	defer listener.Close()
	url := out.paint(bold, fmt.Sprintf("http://%s/", listener.Addr()))
	return runDemo(ctx, castord, out, func(s *show, ctx context.Context) error {
		if err := turnPageOn(s.from); err != nil {
			return err
		}
		defer forwardToPage(listener, s.from).Close()
		s.heading("Watch the mesh as %s sees it: %s", s.from.Name, url)
		if err := s.play(ctx); err != nil {
			return err
		}
		s.heading("5. The mesh stays up until Ctrl-C: %s", url)
		return s.keepPinging(ctx)
	})
}

func turnPageOn(node *lab.Node) error {
	path := node.Layout().Config
	settings, err := config.Load(path)
	if err != nil {
		return err
	}
	settings.Web.Listen = demoPage
	return os.WriteFile(path, settings.Render(), 0o600)
}

// forwardToPage passes each connection into the node's namespace. While the daemon is not up, it closes them.
func forwardToPage(listener net.Listener, node *lab.Node) *serve.Acceptor {
	limits := serve.Limits{Connections: 64, Request: time.Minute, Exchange: time.Minute}
	return serve.Accept(listener, limits, func(_ context.Context, browser net.Conn) {
		var daemon net.Conn
		if node.Do(func() (err error) { daemon, err = net.Dial("tcp", demoPage.String()); return err }) != nil {
			return
		}
		defer daemon.Close()
		go io.Copy(daemon, browser) //nolint:errcheck // it ends when either is closed
		_, _ = io.Copy(browser, daemon)
	})
}

// keepPinging gives the page traffic to show, until ctx ends.
func (s *show) keepPinging(ctx context.Context) error {
	for ctx.Err() == nil {
		if _, err := traffic.Ping(s.from.Host, s.to.IPv4, traffic.PingOptions{Count: 4, Interval: 250 * time.Millisecond}); err != nil && ctx.Err() == nil {
			return err
		}
		_ = lab.Pause(ctx, 250*time.Millisecond) // the loop sees its end
	}
	return nil
}
