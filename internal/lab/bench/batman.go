package bench

import (
	"context"
	"fmt"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"castor/internal/lab/air"
)

// batmanAlgorithm is a version of B.A.T.M.A.N., by the kernel's name for it.
type batmanAlgorithm string

const (
	batmanIV batmanAlgorithm = "BATMAN_IV"
	batmanV  batmanAlgorithm = "BATMAN_V"
)

// meshInterface is the Ethernet that batman-adv makes of the whole mesh.
const meshInterface = "bat0"

// batmanData matches IPv4 in a unicast packet of batman-adv, and so spares OGMs,
// ELP, queries of the translation table and ARP. See linux/batadv_packet.h.
var batmanData = func() []air.Pattern {
	const unicast, ethernetHeader, unicastHeader = 0x40, 14, 10
	payload := air.EtherType(unix.ETH_P_IP)
	payload.Offset += ethernetHeader + unicastHeader
	return []air.Pattern{air.EtherType(unix.ETH_P_BATMAN, unicast), payload}
}()

// startBatman runs batman-adv, tuned for movement. It has no daemon: the mesh's
// program is batctl.
func (m *mesh) startBatman(ctx context.Context, algorithm batmanAlgorithm) error {
	m.data = batmanData
	var nodes []batmanNode
	for _, host := range m.Hosts() {
		m.address[host.Name] = m.addressIn(radioNet, host.Name)
		node := batmanNode{host: host, batctl: m.program, algorithm: algorithm, hard: hardInterfaces(algorithm, host.Name, m.rates)}
		if err := node.configure(ctx, netip.PrefixFrom(m.address[host.Name], radioNet.Bits())); err != nil {
			return fmt.Errorf("set up batman-adv on %s: %w", host.Name, err)
		}
		nodes = append(nodes, node)
	}
	m.started = time.Now()
	for _, node := range nodes {
		if err := node.start(); err != nil {
			return err
		}
	}
	return nil
}

// hardInterface is a device that batman-adv sends on: the radio, or a VLAN on it.
type hardInterface struct {
	vlan int    // 0 for the radio itself
	rate uint64 // bits per second; 0 leaves it to the driver
}

func (h hardInterface) name() string {
	if h.vlan == 0 {
		return air.DefaultInterface
	}
	return fmt.Sprintf("%s.%d", air.DefaultInterface, h.vlan)
}

// hardInterfaces stands in for a Wi-Fi driver, which tells B.A.T.M.A.N. V the
// throughput to each neighbour. By hand it can be told only one for each
// interface, so where the links have rates, each becomes a VLAN.
func hardInterfaces(algorithm batmanAlgorithm, host string, links []ratedLink) []hardInterface {
	if algorithm != batmanV || len(links) == 0 {
		return []hardInterface{{}}
	}
	var hard []hardInterface
	for i, link := range links {
		if link.A == host || link.B == host {
			hard = append(hard, hardInterface{vlan: i + 1, rate: link.rate})
		}
	}
	return hard
}
