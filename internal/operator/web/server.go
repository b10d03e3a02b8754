// Package web serves the page that draws the mesh. It only shows: no request changes anything.
//
// The page's source is in web/ at the top of the tree, and "make web" builds it into page/.
// The page asks for three documents under /api/, which all viewers share (shared.go).
// No request waits for the mesh, so a connection is as short as its client lets it be.
package web

import (
	"context"
	"embed"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"castor/internal/operator/control"
	"castor/internal/operator/doctor"
	"castor/internal/operator/serve"
)

// limits leave a phone on a poor link time to fetch the map of a large mesh.
var limits = serve.Limits{Connections: 32, Request: 5 * time.Second, Exchange: 20 * time.Second, Evict: true}

// headers let the page load its own files and nothing else, and keep it from turning text into markup.
const headers = "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'\r\n" +
	"Cross-Origin-Resource-Policy: same-origin\r\nReferrer-Policy: no-referrer\r\nCache-Control: no-store\r\n"

//go:embed page/index.html page/icon.svg page/app.js.gz page/app.css.gz
var page embed.FS

var files = map[string]struct{ name, mediaType string }{
	"/":         {"page/index.html", "text/html; charset=utf-8"},
	"/icon.svg": {"page/icon.svg", "image/svg+xml"},
	"/app.js":   {"page/app.js.gz", "text/javascript; charset=utf-8"},
	"/app.css":  {"page/app.css.gz", "text/css; charset=utf-8"},
}

// Backend is the node that the page shows.
type Backend interface {
	control.Surveyor
	// Examine returns the node's name, and the doctor's report on it.
	Examine(ctx context.Context) (name string, report doctor.Report, err error)
}

// Site is the page and its documents. Any number of listeners may share it. It does nothing until it is asked.
type Site struct {
	hostNames []string
	documents *documents
}

// NewSite answers requests that name an IP address, localhost, or one of hostNames.
func NewSite(backend Backend, pace Pace, hostNames ...string) *Site {
	return &Site{hostNames: append(hostNames, "localhost"), documents: newDocuments(backend, pace)}
}

// Close ends what the backend is being asked. Close the acceptors first.
func (s *Site) Close() { s.documents.close() }

// Serve answers a listener's clients. admit, unless it is nil, says which addresses get the page.
func (s *Site) Serve(listener net.Listener, admit func(context.Context, netip.Addr) bool) *serve.Acceptor {
	return serve.Accept(listener, limits, func(ctx context.Context, conn net.Conn) {
		serve.HTTP(conn, func(request serve.Request) serve.Response {
			response := serve.Text(serve.Forbidden, "This port serves the node's own plain hosts. For others, set listen under [web].")
			if admit == nil || admit(ctx, serve.Remote(conn)) {
				response = s.respond(request)
			}
			response.Headers += headers
			return response
		})
	})
}

func (s *Site) respond(request serve.Request) serve.Response {
	if !s.isOwnHost(request.Host) {
		return serve.Text(serve.Misdirected, "castord does not know this host name. Use the node's IP address, or one of: "+strings.Join(s.hostNames, ", ")+".")
	}
	query, _ := url.ParseQuery(request.Query) // what is malformed counts as missing
	switch request.Path {
	case "/api/node":
		return s.documents.node().response(query.Get("have"))
	case "/api/map":
		return s.documents.survey().response(query.Get("have"))
	case "/api/trace":
		return s.documents.trace(query.Get("to")).response(query.Get("have"))
	}
	file := files[request.Path]
	content, err := page.ReadFile(file.name)
	if err != nil {
		return serve.Text(serve.NotFound, "The page is at /.")
	}
	response := serve.Response{Status: serve.OK, Type: file.mediaType, Body: [][]byte{content}}
	if strings.HasSuffix(file.name, ".gz") {
		response.Headers = "Content-Encoding: gzip\r\n" // every browser takes it
	}
	return response
}

// isOwnHost stops DNS rebinding, in which a foreign site points its own name at this node to read the page.
func (s *Site) isOwnHost(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	if _, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil {
		return true
	}
	return slices.ContainsFunc(s.hostNames, func(own string) bool { return strings.EqualFold(own, strings.TrimSuffix(host, ".")) })
}
