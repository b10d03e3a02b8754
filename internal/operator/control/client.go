package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"syscall"
)

// ErrNotRunning means that no daemon listens on the socket.
var ErrNotRunning = errors.New("castord is not running")

var errEmptyAnswer = errors.New("castord's answer was empty: restart it, as it may be of another version")

// Client talks to the daemon whose control socket is at Path.
type Client struct {
	Path string
}

// Status fetches the daemon's state.
func (c Client) Status(ctx context.Context) (Status, error) {
	answer, err := c.exchange(ctx, request{Command: commandStatus})
	if err != nil {
		return Status{}, err
	}
	if answer.Status == nil {
		return Status{}, errEmptyAnswer
	}
	return *answer.Status, nil
}

// Ping has the daemon probe a node, given by name or address. A node that does
// not answer is no error of the call: see Pong.Error.
func (c Client) Ping(ctx context.Context, target string) (Pong, error) {
	answer, err := c.exchange(ctx, request{Command: commandPing, Target: target})
	if err != nil {
		return Pong{}, err
	}
	if answer.Pong == nil {
		return Pong{}, errEmptyAnswer
	}
	return *answer.Pong, nil
}

func (c Client) exchange(ctx context.Context, req request) (response, error) {
	ctx, cancel := context.WithTimeout(ctx, exchangeTimeout)
	defer cancel()
	conn, err := c.dial(ctx)
	if err != nil {
		return response{}, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	var answer response
	req.Version = protocolVersion
	if err = json.NewEncoder(conn).Encode(req); err == nil {
		err = json.NewDecoder(io.LimitReader(conn, maxResponseSize)).Decode(&answer)
	}
	switch {
	case err != nil && ctx.Err() != nil:
		return answer, fmt.Errorf("castord does not answer on %s; it may be stopped or hung: %w", c.Path, ctx.Err())
	case err != nil:
		return answer, fmt.Errorf("talk to castord on %s: %w", c.Path, err)
	case answer.Error != "":
		return answer, errors.New(answer.Error)
	}
	return answer, nil
}

func (c Client) dial(ctx context.Context) (conn net.Conn, err error) {
	err = withAddress(c.Path, func(address string) (err error) {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", address)
		return err
	})
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("%w (nothing listens on %s)", ErrNotRunning, c.Path)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%s: %w: only root and castord's own group may ask, so use sudo", c.Path, fs.ErrPermission)
	}
	return conn, err
}
