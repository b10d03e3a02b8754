package control

import (
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// A connection carries one request and one response, each a line of JSON.
const (
	protocolVersion = 1
	maxRequestSize  = 256 << 10 // enough for every revocation of a mesh
	maxResponseSize = 16 << 20
	// exchangeTimeout leaves room for a probe, which may take five seconds.
	exchangeTimeout = 8 * time.Second

	commandStatus = "status"
	commandPing   = "ping"
)

type request struct {
	Version     int      `json:"version"`
	Command     string   `json:"command"`
	Target      string   `json:"target,omitempty"`
	Revocations [][]byte `json:"revocations,omitempty"`
	Order       []byte   `json:"order,omitempty"`
	Pages       [][]byte `json:"pages,omitempty"`
}

type response struct {
	Error      string      `json:"error,omitempty"`
	Status     *Status     `json:"status,omitempty"`
	Pong       *Pong       `json:"pong,omitempty"`
	Nodes      []Node      `json:"nodes,omitempty"`
	Map        *Map        `json:"map,omitempty"`
	Trace      *Trace      `json:"trace,omitempty"`
	Membership *Membership `json:"membership,omitempty"`
}

// withAddress calls use with a name for path that fits in a socket address. A
// long path is reached through an open descriptor of its directory.
func withAddress(path string, use func(address string) error) error {
	if strings.HasPrefix(path, "@") {
		path = "./" + path // or it would name an abstract socket, which has no permissions
	}
	if len(path) < len(unix.RawSockaddrUnix{}.Path) {
		return use(path)
	}
	dir, err := unix.Open(filepath.Dir(path), unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(dir)
	return use(fmt.Sprintf("/proc/self/fd/%d/%s", dir, filepath.Base(path)))
}
