package lab

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"time"

	"castor/internal/lab/air"
	"castor/internal/operator/control"
	"castor/internal/operator/store"
)

// patience bounds a command or a start. It is long enough for an emulated CPU.
const patience = 2 * time.Minute

// Node is a host with castord's files, and perhaps a running daemon.
type Node struct {
	*air.Host
	Dir        string
	IPv4, IPv6 netip.Addr
	// Daemon is the process that was started last, or nil.
	Daemon *air.Process
	// Program is the castord that later commands and starts run. Changing it
	// keeps the node's files, as an upgrade does.
	Program string
}

// Init gives the node a new identity with "castord init" and any more flags.
func (n *Node) Init(secret string, flags ...string) error {
	if err := os.RemoveAll(n.Dir); err != nil {
		return err
	}
	secretFile := n.Dir + ".secret"
	if err := os.WriteFile(secretFile, []byte(secret+"\n"), 0o600); err != nil {
		return err
	}
	flags = append([]string{"--name", n.Name, "--secret-file", secretFile}, flags...)
	for _, radio := range n.Radios {
		flags = append(flags, "--interface", radio.Interface)
	}
	if _, err := n.Castord("init", flags...); err != nil {
		return err
	}
	return n.LoadAddresses()
}

// LoadAddresses takes the addresses from the certificate that the node has now.
func (n *Node) LoadAddresses() error {
	credentials, err := store.Load(n.Layout())
	if err != nil {
		return err
	}
	n.IPv4, n.IPv6 = credentials.Certificate.IPv4.Addr(), credentials.Certificate.IPv6
	return nil
}

// Layout says where the node's files are.
func (n *Node) Layout() store.Layout { return store.NewLayout(n.Dir) }

// Castord runs one of castord's commands on the node and returns all it printed.
func (n *Node) Castord(command string, args ...string) (string, error) {
	process, err := n.launch(command, args...)
	if err != nil {
		return "", err
	}
	defer process.Kill()
	if err := process.Wait(patience); err != nil {
		return process.Output(), fmt.Errorf("castord %s on %s: %w: %s", command, n.Name, err, process.Output())
	}
	return process.Output(), nil
}

func (n *Node) launch(command string, args ...string) (*air.Process, error) {
	return n.Host.Start(exec.Command(n.Program, append([]string{command, "--dir", n.Dir}, args...)...))
}

// Start starts the daemon, and returns when it has its addresses.
func (n *Node) Start() error {
	daemon, err := n.launch("run")
	if err != nil {
		return err
	}
	n.Daemon = daemon
	for start := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		if _, err = n.Status(); err == nil {
			return nil
		}
		if daemon.Exited() || time.Since(start) > patience {
			return fmt.Errorf("castord did not start on %s: %w: %s", n.Name, err, daemon.Output())
		}
	}
}

// Status asks the daemon for its state.
func (n *Node) Status() (control.Status, error) {
	return control.Client{Path: n.Layout().Socket()}.Status(context.Background())
}
