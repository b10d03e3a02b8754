package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"syscall"
	"time"

	"castor/internal/operator/serve"
)

// socketMode admits the daemon's user, its group, and root.
const socketMode = 0o660

// limits hold for the control socket, and for the metrics.
var limits = serve.Limits{Connections: 16, Request: 2 * time.Second, Exchange: exchangeTimeout}

// Backend answers requests. Client is one too.
type Backend interface {
	Status(ctx context.Context) (Status, error)
	Ping(ctx context.Context, target string) (Pong, error)
}

// Server serves the control socket.
type Server struct {
	path     string
	acceptor *serve.Acceptor
}

// Listen serves backend at path. It replaces a socket that is already there,
// so the caller must know that it is the only daemon.
func Listen(path string, backend Backend) (*Server, error) {
	listener, err := listenUnix(path)
	if err != nil {
		return nil, fmt.Errorf("open the control socket %s: %w", path, err)
	}
	return &Server{path: path, acceptor: serve.Accept(listener, limits, func(ctx context.Context, conn net.Conn) {
		_ = json.NewEncoder(conn).Encode(respond(ctx, conn, backend)) // a client that left needs no answer
	})}, nil
}

// Close ends all connections and removes the socket.
func (s *Server) Close() error {
	return errors.Join(os.Remove(s.path), s.acceptor.Close())
}

func listenUnix(path string) (listener net.Listener, err error) {
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() == fs.ModeSocket {
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	// Linux gives the file the socket's own mode less the umask. Setting that
	// before bind leaves no moment in which others could connect.
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var chmodErr error
		err := raw.Control(func(fd uintptr) { chmodErr = syscall.Fchmod(int(fd), socketMode) })
		return errors.Join(err, chmodErr)
	}}
	if err := withAddress(path, func(address string) (err error) {
		listener, err = config.Listen(context.Background(), "unix", address)
		return err
	}); err != nil {
		return nil, err
	}
	if unixListener, ok := listener.(*net.UnixListener); ok {
		unixListener.SetUnlinkOnClose(false) // its address may have been temporary
	}
	if err := os.Chmod(path, socketMode); err != nil {
		return nil, errors.Join(err, listener.Close(), os.Remove(path))
	}
	return listener, nil
}

func respond(ctx context.Context, from io.Reader, backend Backend) response {
	var req request
	if err := json.NewDecoder(io.LimitReader(from, maxRequestSize)).Decode(&req); err != nil {
		return response{Error: fmt.Sprintf("a request is one JSON object of at most %d bytes", maxRequestSize)}
	}
	if manager, ok := backend.(Manager); ok && req.Version == protocolVersion {
		if answer, known := manage(ctx, req, manager); known {
			return answer
		}
	}
	if surveyor, ok := backend.(Surveyor); ok && req.Version == protocolVersion {
		if answer, known := survey(ctx, req, surveyor); known {
			return answer
		}
	}
	if follower, ok := backend.(Follower); ok && req.Version == protocolVersion {
		if answer, known := obey(ctx, req, follower); known {
			return answer
		}
	}
	switch {
	case req.Version != protocolVersion:
	case req.Command == commandStatus:
		status, err := backend.Status(ctx)
		if err != nil {
			return response{Error: err.Error()}
		}
		return response{Status: &status}
	case req.Command == commandPing:
		pong, err := backend.Ping(ctx, req.Target)
		if err != nil {
			return response{Error: err.Error()}
		}
		return response{Pong: &pong}
	}
	return response{Error: fmt.Sprintf("the running castord does not know the request %q of version %d: restart it after an upgrade",
		req.Command, req.Version)}
}
