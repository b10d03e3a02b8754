// Package bench measures Castor and its peers, in turns, on the same emulated
// network.
package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os/exec"
	"time"

	"golang.org/x/sys/unix"

	"castor/internal/lab"
	"castor/internal/lab/air"
	"castor/internal/lab/topology"
	"castor/internal/lab/traffic"
)

// Contender is a way to carry IP over several hops.
type Contender string

// The contenders.
const (
	Castor    Contender = "castor"
	WireGuard Contender = "wireguard-go"
	Yggdrasil Contender = "yggdrasil"
	Babel     Contender = "babeld"
	FastBabel Contender = "babeld-250ms"
	BatmanIV  Contender = "batman-iv"
	BatmanV   Contender = "batman-v"
	Kernel    Contender = "kernel"
)

// Contenders lists them all, in the order of a report's columns.
var Contenders = []Contender{Castor, WireGuard, Yggdrasil, Babel, FastBabel, BatmanIV, BatmanV, Kernel}

// Program names the command that runs a peer, or sets it up.
func (c Contender) Program() string {
	switch c {
	case FastBabel:
		return string(Babel)
	case BatmanIV, BatmanV:
		return "batctl"
	default:
		return string(c)
	}
}

// IsBatman reports whether the contender needs batman-adv, which not every kernel has.
func (c Contender) IsBatman() bool { return c == BatmanIV || c == BatmanV }

// fastHello is how often the peers that are tuned for movement announce themselves.
const fastHello = 250 * time.Millisecond

// mesh is a network on which one contender runs.
type mesh struct {
	*air.Network
	graph   topology.Graph
	rates   []ratedLink
	mtu     int
	address map[string]netip.Addr
	daemon  map[string]*air.Process
	// data matches the frames that a blackhole drops.
	data []air.Pattern
	// started is when the daemons were started, with their keys made already.
	started time.Time

	program string
	folder  *lab.Scratch
	remove  func() error
}

// deploy builds the graph anew, so that no contender finds another's leavings.
func (t trial) deploy(ctx context.Context, graph topology.Graph) (*mesh, error) {
	m := &mesh{
		graph: graph, rates: t.rates, mtu: cmp.Or(t.mtu, air.DefaultMTU), program: t.program,
		address: map[string]netip.Addr{}, daemon: map[string]*air.Process{},
	}
	build, start := m.buildPlain, func(context.Context) error { return nil }
	switch t.contender {
	case Castor:
		build = func() (err error) {
			start, err = m.buildCastor(t)
			return err
		}
	case WireGuard:
		start = m.startWireGuard
	case Yggdrasil:
		start = m.startYggdrasil
	case Babel:
		start = func(ctx context.Context) error { return m.startBabel(ctx) }
	case FastBabel:
		start = func(ctx context.Context) error { return m.startBabel(ctx, fastBabel...) }
	case BatmanIV:
		start = func(ctx context.Context) error { return m.startBatman(ctx, batmanIV) }
	case BatmanV:
		start = func(ctx context.Context) error { return m.startBatman(ctx, batmanV) }
	case Kernel:
		start = m.startKernel
	}
	if err := build(); err != nil {
		return nil, err
	}
	err := errors.Join(m.setMTU(), m.limitRates())
	if err == nil {
		err = start(ctx)
	}
	if err != nil {
		_ = m.remove() // the first error says more
		return nil, err
	}
	return m, nil
}

func (m *mesh) setMTU() (err error) {
	for _, name := range m.graph.Radios {
		err = errors.Join(err, m.Radio(name).SetMTU(m.mtu))
	}
	return err
}

func (m *mesh) buildPlain() (err error) {
	if m.Network, err = air.New(m.graph); err != nil {
		return err
	}
	if m.folder, err = lab.NewScratch(); err != nil {
		m.Close()
		return err
	}
	m.data = []air.Pattern{air.EtherType(unix.ETH_P_IP)}
	m.remove = func() error {
		m.Close()
		return m.folder.Remove()
	}
	return nil
}

// launch starts a host's daemon, in the mesh's folder.
func (m *mesh) launch(host *air.Host, args ...string) (err error) {
	cmd := exec.Command(m.program, args...)
	cmd.Dir = m.folder.Join(".")
	m.daemon[host.Name], err = host.Start(cmd)
	return err
}

// convergence bounds the wait for routes. babeld takes 20 s over seven hops.
const convergence = 90 * time.Second

// await returns when try succeeds, or its last error.
func (m *mesh) await(ctx context.Context, try func() error) error {
	for deadline := time.Now().Add(convergence); ; {
		err := try()
		if err == nil || time.Now().After(deadline) {
			return err
		}
		if err := m.checkDaemons(); err != nil {
			return err
		}
		if err := lab.Pause(ctx, 20*time.Millisecond); err != nil {
			return err
		}
	}
}

// awaitPath returns when a ping has been answered.
func (m *mesh) awaitPath(ctx context.Context, from, to string) error {
	return m.await(ctx, func() error {
		report, err := traffic.Ping(m.Host(from), m.address[to], traffic.PingOptions{Timeout: time.Second / 2})
		if err == nil && len(report.Replies) == 0 {
			err = fmt.Errorf("%s does not reach %s", from, to)
		}
		return err
	})
}

// awaitPaths is awaitPath for several destinations.
func (m *mesh) awaitPaths(ctx context.Context, from string, destinations ...string) error {
	for _, to := range destinations {
		if err := m.awaitPath(ctx, from, to); err != nil {
			return err
		}
	}
	return nil
}

func (m *mesh) checkDaemons() error {
	for host, daemon := range m.daemon {
		if daemon.Exited() {
			return fmt.Errorf("%s ended on %s: %s", m.program, host, daemon.Output())
		}
	}
	return nil
}
