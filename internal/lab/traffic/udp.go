package traffic

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"time"

	"castor/internal/lab/air"
)

// Socket is a UDP socket on a host.
type Socket struct{ conn *net.UDPConn }

// ListenUDP opens a socket on a free port of one of the host's addresses.
func ListenUDP(host *air.Host, addr netip.Addr) (*Socket, error) {
	s := &Socket{}
	err := host.Do(func() (err error) {
		s.conn, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, 0)))
		return err
	})
	return s, err
}

// Addr returns where the socket listens.
func (s *Socket) Addr() netip.AddrPort { return s.conn.LocalAddr().(*net.UDPAddr).AddrPort() }

// Send sends one datagram.
func (s *Socket) Send(to netip.AddrPort, payload string) error {
	_, err := s.conn.WriteToUDPAddrPort([]byte(payload), to)
	return err
}

// Receive returns the datagrams that arrive until there are enough, or none
// has come for the time given.
func (s *Socket) Receive(enough int, silence time.Duration) ([]string, error) {
	var payloads []string
	buffer := make([]byte, 1<<16)
	for len(payloads) < enough {
		if err := s.conn.SetReadDeadline(time.Now().Add(silence)); err != nil {
			return nil, err
		}
		n, err := s.conn.Read(buffer)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			break
		}
		if err != nil {
			return nil, err
		}
		payloads = append(payloads, string(buffer[:n]))
	}
	return payloads, nil
}

// Count returns how many datagrams arrive before a deadline, or before the
// socket is closed.
func (s *Socket) Count(deadline time.Time) int {
	count, buffer := 0, make([]byte, 1)
	for err := s.conn.SetReadDeadline(deadline); err == nil; {
		if _, err = s.conn.Read(buffer); err == nil {
			count++
		}
	}
	return count
}

// Serve calls handle with each datagram, which is valid only during the call, until the socket is closed.
func (s *Socket) Serve(handle func(payload []byte)) {
	buffer := make([]byte, 1<<16)
	for {
		n, err := s.conn.Read(buffer)
		if err != nil {
			return
		}
		handle(buffer[:n])
	}
}

// Close closes the socket.
func (s *Socket) Close() error { return s.conn.Close() }
