package daemon

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"castor/internal/host/problem"
	"castor/internal/operator/control"
	"castor/internal/operator/store"
	"castor/internal/trust/identity"
	"castor/internal/tun"
)

const (
	patience = 30 * time.Second
	onMesh0  = "[[interface]]\nname = 'mesh0'\n"
)

func enroll(t *testing.T, seed byte, name string) identity.Credentials {
	t.Helper()
	authority := identity.NewAuthority(identity.Seed{0xa0}, [32]byte{0xad})
	credentials, err := authority.Enroll(identity.NewKey(identity.Seed{seed}), identity.Claims{Name: name})
	must(t, err)
	return credentials
}

func prepare(t *testing.T, dir, config string) store.Layout {
	t.Helper()
	layout := store.NewLayout(dir)
	must(t, store.Save(layout, enroll(t, 1, "alice")))
	must(t, os.WriteFile(layout.Config, []byte(config), 0o600))
	return layout
}

// service is a daemon under a fake systemd.
type service struct {
	t       *testing.T
	layout  store.Layout
	manager fakeSystemd
	hangUp  chan os.Signal
	cancel  context.CancelFunc
	wait    func() error
}

func startService(t *testing.T, config string) *service {
	t.Helper()
	s := &service{t: t, manager: newFakeSystemd(t), hangUp: make(chan os.Signal)}
	s.layout = prepare(t, "node", config)
	ctx, cancel := context.WithCancel(t.Context())
	result := make(chan error, 1)
	go func() { result <- Run(ctx, Options{Layout: s.layout, Log: io.Discard, Reload: s.hangUp}) }()
	s.cancel, s.wait = cancel, sync.OnceValue(func() error { return <-result })
	t.Cleanup(func() { _ = s.wait() }) // a test that cares has asked already
	s.mustNotify("READY=1\nSTATUS=alice at 10.77.")
	return s
}

func (s *service) mustNotify(prefix string) {
	s.t.Helper()
	if got := s.manager.next(patience); !strings.HasPrefix(got, prefix) {
		s.t.Fatalf("systemd got %q, want %q", got, prefix)
	}
}

func (s *service) status() control.Status {
	s.t.Helper()
	status, err := control.Client{Path: s.layout.Socket()}.Status(s.t.Context())
	must(s.t, err)
	return status
}

func (s *service) reload(config string) control.Status {
	s.t.Helper()
	must(s.t, os.WriteFile(s.layout.Config, []byte(config), 0o600))
	s.hangUp <- syscall.SIGHUP
	s.mustNotify("RELOADING=1\nMONOTONIC_USEC=")
	s.mustNotify("READY=1")
	return s.status()
}

func (s *service) awaitInterface(state control.InterfaceState, problem string) {
	s.t.Helper()
	for start := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		got := s.status().Interfaces[0]
		if got.State == state && strings.Contains(got.Problem, problem) {
			return
		}
		if time.Since(start) > patience {
			s.t.Fatalf("got %+v, want %s and %q", got, state, problem)
		}
	}
}

func addLink(t *testing.T, link netlink.Link) netlink.Link {
	t.Helper()
	must(t, netlink.LinkAdd(link))
	t.Cleanup(func() { _ = netlink.LinkDel(link) }) // the test may have done so
	return link
}

func addCable(t *testing.T) (near, far netlink.Link) {
	t.Helper()
	attrs := netlink.NewLinkAttrs()
	attrs.Name = "mesh0"
	veth := netlink.NewVeth(attrs)
	veth.PeerName = "far0"
	near = addLink(t, veth)
	far, err := netlink.LinkByName("far0")
	must(t, err)
	return near, far
}

func serves(address string) bool {
	conn, err := net.Dial("tcp", address)
	return err == nil && conn.Close() == nil
}

func TestReadyMeansThatTheAddressesCanBeBound(t *testing.T) {
	s := startService(t, onMesh0)
	own := enroll(t, 1, "alice").Certificate
	for _, ip := range []net.IP{own.IPv4.Addr().AsSlice(), own.IPv6.AsSlice()} {
		listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: ip})
		must(t, err)
		must(t, listener.Close())
	}
	s.cancel()
	s.mustNotify("STOPPING=1")
	must(t, s.wait())
	if _, err := netlink.LinkByName(tun.Name); err == nil {
		t.Error("the device is left")
	}
}

func TestReloadIsWholeOrNothing(t *testing.T) {
	const first, second, taken = "127.0.0.1:9001", "127.0.0.1:9002", "127.0.0.1:9003"
	squatter, err := net.Listen("tcp", taken)
	must(t, err)
	defer squatter.Close()
	changed := func(address string) string {
		return "leaf = true\n[[interface]]\nname = 'mesh1'\n[metrics]\nlisten = '" + address + "'\n"
	}
	s := startService(t, onMesh0+"[metrics]\nlisten = '"+first+"'\n")
	mustRefuse := func(config, why string) {
		t.Helper()
		got := s.reload(config)
		if !strings.Contains(got.Reload.Error, why) || got.Leaf || got.Interfaces[0].Name != "mesh0" || !serves(first) || serves(second) {
			t.Errorf("want no change because of %q, got %+v", why, got)
		}
	}
	mustRefuse(changed(taken), "address already in use")
	mustRefuse(changed(second)+"port = 1", "castord.toml:6")
	must(t, store.Save(s.layout, enroll(t, 1, "anna")))
	mustRefuse(changed(second), "restart castord")
	must(t, store.Save(s.layout, enroll(t, 1, "alice")))

	got := s.reload(changed(second))
	if got.Reload != (control.Reload{Count: 4}) || !got.Leaf || got.Interfaces[0].Name != "mesh1" || serves(first) || !serves(second) {
		t.Errorf("got %+v", got)
	}
}

func TestStatusFollowsAnInterface(t *testing.T) {
	s := startService(t, onMesh0)
	s.awaitInterface(control.StateMissing, "waiting")
	near, far := addCable(t)
	s.awaitInterface(control.StateDown, "ip link set mesh0 up")
	must(t, netlink.LinkSetUp(near))
	s.awaitInterface(control.StateDown, "no carrier")
	must(t, netlink.LinkSetUp(far))
	s.awaitInterface(control.StateUp, "")
	must(t, netlink.LinkSetMaster(near, addLink(t, &netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "br0"}})))
	s.awaitInterface(control.StateUp, "part of a bridge")
	must(t, netlink.LinkDel(near))
	s.awaitInterface(control.StateMissing, "waiting")
	if got := s.reload("[[interface]]\nname = 'lo'").Interfaces[0]; got.State != control.StateError {
		t.Errorf("got %+v", got)
	}
}

func TestReloadsLeakNothing(t *testing.T) {
	near, far := addCable(t)
	must(t, errors.Join(netlink.LinkSetUp(near), netlink.LinkSetUp(far)))
	s := startService(t, onMesh0)
	held := func() int {
		descriptors, err := os.ReadDir("/proc/self/fd")
		must(t, err)
		return len(descriptors) + runtime.NumGoroutine()
	}
	const rounds = 15
	before := held()
	for range rounds {
		s.reload("[[interface]]\nname = 'far0'\n[metrics]\nlisten = '127.0.0.1:9001'")
		s.reload(onMesh0)
	}
	// A few come and go by themselves. A leak adds at least one a round.
	if after := held(); after >= before+rounds-3 {
		t.Errorf("%d descriptors and goroutines became %d", before, after)
	}
}

func TestSecondDaemonIsRefusedAndHarmsNothing(t *testing.T) {
	s := startService(t, onMesh0)
	for _, layout := range []store.Layout{s.layout, prepare(t, "other", onMesh0)} {
		if err := Run(t.Context(), Options{Layout: layout, Log: io.Discard}); err == nil || !strings.Contains(err.Error(), "already running") {
			t.Errorf("in %s: %v", layout.Dir, err)
		}
	}
	if got := s.status().Name; got != "alice" {
		t.Errorf("the first daemon is %q", got)
	}
}

func (s *service) awaitProblems(what string, holds func(problem.List) bool) {
	s.t.Helper()
	for start := time.Now(); !holds(s.status().Problems); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > patience {
			s.t.Fatalf("want %s, got %+v", what, s.status().Problems)
		}
	}
}

func TestATakenDNSPortIsNamedAndTakenOverOnceFree(t *testing.T) {
	squatter, err := net.ListenPacket("udp", "127.0.0.1:5354")
	must(t, err)
	s := startService(t, onMesh0)
	s.awaitProblems("the port", func(all problem.List) bool {
		return len(all) == 1 && strings.Contains(all[0].Text, "address already in use")
	})
	must(t, squatter.Close())
	s.awaitProblems("none", func(all problem.List) bool { return len(all) == 0 })
	if _, err := net.ListenPacket("udp", "127.0.0.1:5354"); err == nil {
		t.Error("the port is still free")
	}
}
