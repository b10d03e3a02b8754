package control_test

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"
	"time"

	"castor/internal/base/golden"
	"castor/internal/operator/control"
	"castor/internal/operator/control/controltest"
)

var daemon = controltest.Daemon{State: controltest.Busy()}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func serve(t *testing.T, path string) control.Client {
	t.Helper()
	server, err := control.Listen(path, daemon)
	must(t, err)
	t.Cleanup(func() {
		must(t, server.Close())
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("the socket is left: %v", err)
		}
	})
	return control.Client{Path: path}
}

func mustFetchStatus(t *testing.T, client control.Client) {
	t.Helper()
	if got, err := client.Status(t.Context()); err != nil || !reflect.DeepEqual(got, daemon.State) {
		t.Errorf("%s: got %+v, %v", client.Path, got, err)
	}
}

// exchange sends raw text and returns the whole answer.
func exchange(t *testing.T, network, address, request string) string {
	t.Helper()
	conn, err := net.Dial(network, address)
	must(t, err)
	defer conn.Close()
	_, err = io.WriteString(conn, request)
	must(t, err)
	answer, _ := io.ReadAll(conn) // a reset follows the answer to a request that was not read to its end
	return string(answer)
}

func TestSocketWorksAtAnyPathAndAdmitsOnlyItsGroup(t *testing.T) {
	t.Chdir(t.TempDir())
	defer syscall.Umask(syscall.Umask(0))
	for _, dir := range []string{".", "@home", strings.Repeat("deep/", 50)} {
		must(t, os.MkdirAll(dir, 0o700))
		client := serve(t, filepath.Join(dir, "castord.sock"))
		mustFetchStatus(t, client)
		info, err := os.Stat(client.Path)
		must(t, err)
		if info.Mode() != fs.ModeSocket|0o660 {
			t.Errorf("%s has mode %v", client.Path, info.Mode())
		}
	}
}

func TestOnlyADeadDaemonsSocketIsReplaced(t *testing.T) {
	t.Chdir(t.TempDir())
	dead, err := net.ListenUnix("unix", &net.UnixAddr{Name: "dead"})
	must(t, err)
	dead.SetUnlinkOnClose(false)
	must(t, dead.Close())
	for _, path := range []string{"dead", "missing", strings.Repeat("missing/", 50) + "socket"} {
		if _, err := (control.Client{Path: path}).Status(t.Context()); !errors.Is(err, control.ErrNotRunning) {
			t.Errorf("%s: %v", path, err)
		}
	}
	mustFetchStatus(t, serve(t, "dead"))

	must(t, os.WriteFile("notes", []byte("mine"), 0o600))
	_, err = control.Listen("notes", daemon)
	if kept, _ := os.ReadFile("notes"); err == nil || string(kept) != "mine" {
		t.Errorf("got %v, and the file holds %q", err, kept)
	}
}

func TestProtocolOfVersion1(t *testing.T) {
	t.Chdir(t.TempDir())
	client := serve(t, "socket")
	var transcript strings.Builder
	for _, request := range []string{
		`{"version":1,"command":"ping","target":"clinic","added_later":true}`,
		`{"version":1,"command":"ping","target":"nobody"}`,
		`{"version":1,"command":"ping","target":"camp"}`,
		`{"version":1,"command":"dance"}`,
		`{"version":2,"command":"status"}`,
		`status`,
		`{"version":1,"command":"ping","target":"` + strings.Repeat("a", 256<<10) + `"}`,
	} {
		transcript.WriteString("> " + request[:min(len(request), 80)] + "\n" + exchange(t, "unix", client.Path, request+"\n"))
	}
	golden.Check(t, "protocol.txt", transcript.String())
}

func TestSilentClientsDoNotLockOthersOut(t *testing.T) {
	t.Chdir(t.TempDir())
	client := serve(t, "socket")
	for range 20 {
		conn, err := net.Dial("unix", client.Path)
		must(t, err)
		defer conn.Close()
	}
	mustFetchStatus(t, client)
}

func TestClientGivesUpOnAHungDaemon(t *testing.T) {
	t.Chdir(t.TempDir())
	hung, err := net.Listen("unix", "socket")
	must(t, err)
	defer hung.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	if _, err := (control.Client{Path: "socket"}).Status(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}
