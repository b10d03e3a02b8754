package serve

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"
)

// ListenTCP listens on an address, and unless device is "" hears only that interface.
func ListenTCP(address netip.AddrPort, device string) (net.Listener, error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var refusal error
		err := raw.Control(func(fd uintptr) {
			// The address may be one that DHCP has yet to bring, and the mesh must not wait for it.
			_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_FREEBIND, 1)
			if device != "" {
				refusal = unix.BindToDevice(int(fd), device)
			}
		})
		return errors.Join(err, refusal)
	}}
	network := "tcp"
	if address.Addr().Is4() {
		network = "tcp4" // or 0.0.0.0 would take in IPv6 too
	}
	return config.Listen(context.Background(), network, address.String())
}
