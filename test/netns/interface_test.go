//go:build netns

package netns

import (
	"errors"
	"net"
	"slices"
	"testing"
	"time"

	"castor/internal/lab/air"
	"castor/internal/lab/topology"
	"castor/internal/operator/control"
)

func TestInterfaceIsBackInUse(t *testing.T) {
	t.Parallel()
	newMAC := net.HardwareAddr{2, 0, 0, 0xca, 0x57, 1}
	flap := func(r *air.Radio) (err error) {
		for range 10 {
			err = errors.Join(err, r.Down(), r.Up())
			time.Sleep(20 * time.Millisecond)
		}
		return err
	}
	for name, c := range map[string]struct {
		// The interface is in state for 4 s between the fault and its end.
		fault, end func(*air.Radio) error
		state      control.InterfaceState
	}{
		"flaps":             {end: flap},
		"down and up":       {(*air.Radio).Down, (*air.Radio).Up, control.StateDown},
		"deleted and made":  {(*air.Radio).Unplug, (*air.Radio).Plug, control.StateMissing},
		"replaced at once":  {end: func(r *air.Radio) error { return errors.Join(r.Unplug(), r.Plug()) }},
		"new MAC":           {end: func(r *air.Radio) error { return r.SetMAC(newMAC) }},
		"new MAC when down": {end: func(r *air.Radio) error { return errors.Join(r.Down(), r.SetMAC(newMAC), r.Up()) }},
		"smaller MTU":       {end: func(r *air.Radio) error { return r.SetMTU(600) }},
		"larger MTU":        {end: func(r *air.Radio) error { return r.SetMTU(2304) }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := start(t, "a-relay-c")
			m.steadyStream("a", "c")
			if c.fault != nil {
				must(t, c.fault(m.Radio("relay")))
				m.awaitInterface("relay", c.state)
				time.Sleep(4 * time.Second)
			}
			must(t, c.end(m.Radio("relay")))
			m.mustRecover("a", "c", time.Now())
			m.mustPingFullMTU("a", "c")
		})
	}
}

func TestInterfaceAppearsLate(t *testing.T) {
	t.Parallel()
	m := prepare(t, topology.Chains("a-relay-c"))
	must(t, m.Radio("relay").Unplug())
	must(t, m.Start())
	m.awaitInterface("relay", control.StateMissing)
	m.mustNotPing("a", "c")
	time.Sleep(4 * time.Second)
	must(t, m.Radio("relay").Plug())
	m.mustRecover("a", "c", time.Now())
	m.awaitInterface("relay", control.StateUp)
}

func (m *mesh) awaitInterface(name string, state control.InterfaceState) {
	m.t.Helper()
	eventually(m.t, backInUse, "the interface of "+name+" is "+string(state), func() bool {
		return m.status(name).Interfaces[0].State == state
	})
}

func TestLinksOfMixedMTU(t *testing.T) {
	t.Parallel()
	m := prepare(t, topology.Chains("a-b-c-d-e"))
	for name, mtu := range map[string]int{"a": 2304, "b": 1500, "c": 576, "d": 1280, "e": 2304} {
		must(t, m.Radio(name).SetMTU(mtu))
	}
	must(t, m.Start())
	m.mustPingFullMTU("a", "e")
	m.mustCarry("e", "a")
	m.mustTransfer("a", "e", m.Node("e").IPv4, 2*megabyte)
}

func (m *mesh) linkMTU(name, neighbor string) int {
	m.t.Helper()
	for _, n := range m.status(name).Neighbors {
		if n.Name == neighbor {
			return n.MTU
		}
	}
	return 0
}

// The MTUs are raised while the daemons run. A switch between b and c carries no jumbo frames.
func TestJumboFramesAreUsedWhereTheyArrive(t *testing.T) {
	t.Parallel()
	m := start(t, "a-b-c")
	must(t, m.Shape("b", "c", air.Shape{MTU: 1500}))
	for _, name := range []string{"a", "b", "c"} {
		must(t, m.Radio(name).SetMTU(9000))
	}
	m.mustCarry("a", "c")
	eventually(t, patience, "a uses jumbo frames", func() bool {
		m.mustTransfer("a", "c", m.Node("c").IPv4, megabyte)
		return m.linkMTU("a", "b") == 9000
	})
	m.mustTransfer("a", "c", m.Node("c").IPv4, 2*megabyte)
	const vlanTag = 4 // a bridge allows for one
	if mtu := m.linkMTU("b", "c"); mtu < 1500 || mtu > 1500+vlanTag {
		t.Errorf("the link over the switch has an MTU of %d", mtu)
	}
	for _, name := range []string{"a", "b", "c"} {
		if lost := m.status(name).Drops["frame_too_large"]; lost > 0 {
			t.Errorf("%s had no room for %d frames", name, lost)
		}
	}
}

func TestOneWayLinkIsNotUsed(t *testing.T) {
	t.Parallel()
	m := prepare(t, topology.Chains("a-b-c-a"))
	radio, err := m.Radio("a").Attrs()
	must(t, err)
	must(t, m.Radio("c").DropArriving(1, air.Pattern{Offset: 6, Bytes: radio.HardwareAddr}))
	must(t, m.Start())
	m.mustCarry("a", "c")
	for from, to := range map[string]string{"a": "c", "c": "a"} {
		if neighbors, relays := m.neighbors(from), m.relays(from, to); !slices.Equal(neighbors, []string{"b"}) || !slices.Equal(relays, neighbors) {
			t.Errorf("%s has the neighbours %v, and sends over %v", from, neighbors, relays)
		}
	}
}

func TestRoutingBetweenInterfaces(t *testing.T) {
	t.Parallel()
	m := start(t, "a-hub/wlan0 hub/eth0-b hub/eth1-c")
	m.mustCarry("a", "b")
	m.mustCarry("c", "a")
	var heard []string
	for _, neighbor := range m.status("hub").Neighbors {
		heard = append(heard, neighbor.Name+" on "+neighbor.Interface)
	}
	if slices.Sort(heard); !slices.Equal(heard, []string{"a on wlan0", "b on eth0", "c on eth1"}) {
		t.Errorf("hub hears %q", heard)
	}

	must(t, m.Radio("hub/eth0").Unplug())
	m.mustNotPing("a", "b")
	m.mustCarry("a", "c")
}

func TestSecondLinkToANeighborTakesOver(t *testing.T) {
	t.Parallel()
	m := start(t, "a/wlan0-b/wlan0 a/eth0-b/eth0")
	eventually(t, patience, "a hears b twice", func() bool { return len(m.neighbors("a")) == 2 })
	m.steadyStream("a", "b")
	// One of the two cuts hits the link in use.
	must(t, m.Cut("a/wlan0", "b/wlan0"))
	m.mustRecover("a", "b", time.Now())
	must(t, m.Connect("a/wlan0", "b/wlan0"))
	eventually(t, patience, "a hears b twice again", func() bool {
		neighbors := m.status("a").Neighbors
		return len(neighbors) == 2 && max(neighbors[0].LastHeardSeconds, neighbors[1].LastHeardSeconds) < 0.2
	})
	must(t, m.Cut("a/eth0", "b/eth0"))
	m.mustRecover("a", "b", time.Now())
}
