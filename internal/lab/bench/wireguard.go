package bench

import (
	"bufio"
	"context"
	"crypto/ecdh"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"castor/internal/lab/air"
)

const (
	wireguardPort = 51820
	// wireguardOverhead is the IPv4 and UDP headers, and WireGuard's header and tag.
	wireguardOverhead = 20 + 8 + 16 + 16
)

// startWireGuard makes a tunnel of each link, with fixed routes: a relay
// decrypts a packet, lets the kernel route it, and encrypts it again.
func (m *mesh) startWireGuard(ctx context.Context) (err error) {
	keys := map[string]*ecdh.PrivateKey{}
	for _, name := range m.graph.Radios {
		if keys[name], err = ecdh.X25519().GenerateKey(rand.Reader); err != nil {
			return err
		}
		m.address[name] = m.addressIn(tunnelNet, name)
	}
	for _, host := range m.Hosts() {
		device := "wg-" + host.Name
		_, err := makeRouter(host, air.DefaultInterface, netip.PrefixFrom(m.addressIn(radioNet, host.Name), radioNet.Bits()))
		if err := errors.Join(err, m.launch(host, "--foreground", device)); err != nil {
			return err
		}
		if err := m.setWireGuard(ctx, device, m.wireguardConfig(host.Name, keys)); err != nil {
			return err
		}
		tunnel, err := makeRouter(host, device, netip.PrefixFrom(m.address[host.Name], tunnelNet.Bits()))
		if err != nil {
			return err
		}
		if err := host.Netlink().LinkSetMTU(tunnel, m.mtu-wireguardOverhead); err != nil {
			return err
		}
	}
	return nil
}

// wireguardConfig is written in wireguard-go's control protocol.
func (m *mesh) wireguardConfig(host string, keys map[string]*ecdh.PrivateKey) string {
	var config strings.Builder
	fmt.Fprintf(&config, "private_key=%x\nlisten_port=%d\n", keys[host].Bytes(), wireguardPort)
	hops := m.graph.NextHops(host)
	for _, peer := range m.graph.Neighbors(host) {
		fmt.Fprintf(&config, "public_key=%x\nendpoint=%s:%d\n", keys[peer].PublicKey().Bytes(), m.addressIn(radioNet, peer), wireguardPort)
		for to, via := range hops {
			if via == peer {
				fmt.Fprintf(&config, "allowed_ip=%s/32\n", m.address[to])
			}
		}
	}
	return config.String()
}

func (m *mesh) setWireGuard(ctx context.Context, device, config string) error {
	var conn net.Conn
	err := m.await(ctx, func() (err error) {
		conn, err = net.Dial("unix", m.folder.Join(device+".sock"))
		return err
	})
	if err != nil {
		return fmt.Errorf(`%w: wireguard-go must keep its socket in its working directory, as "make bench" builds it`, err)
	}
	defer conn.Close()
	if err := conn.SetDeadline(time.Now().Add(convergence)); err != nil {
		return err
	}
	fmt.Fprintf(conn, "set=1\n%s\n", config)
	if answer, err := bufio.NewReader(conn).ReadString('\n'); answer != "errno=0\n" {
		return errors.Join(fmt.Errorf("wireguard-go answered its settings with %q", answer), err)
	}
	return nil
}
