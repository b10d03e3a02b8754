package names

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	dns "golang.org/x/net/dns/dnsmessage"

	"castor/internal/base/fair"
	"castor/internal/wire"
)

const (
	// maxRelayed bounds the queries and connections under way. maxRelayedForHost keeps
	// one plain host from using up its node's share at the gateway.
	maxRelayed        = 256
	maxRelayedForHost = 32
	// idleConnection is how long a TCP connection may take over one query.
	idleConnection = 10 * time.Second
	dnsHeaderSize  = 12
)

// Asker is whoever pays for a query: a plain host, whichever address it uses, or else one address of a member.
type Asker struct {
	Host   wire.MAC
	Member netip.Addr
}

// Relay is the name server of plain hosts. It answers for the mesh, and passes other queries on. It caches nothing.
type Relay struct {
	// Device is the only interface that it hears. On any other, a stranger could forge a source in the mesh.
	Device string
	// Asker says who has an address of the mesh, unless that is not served here.
	Asker func(ctx context.Context, addr netip.Addr) (Asker, bool)
	// Zone returns the mesh's names, with any search charged to the asker.
	Zone func(asker netip.Addr) Zone
	// Upstream returns the servers that get an asker's other queries, in the order to try.
	Upstream func(ctx context.Context, asker netip.Addr) []netip.AddrPort

	mu     sync.Mutex
	quota  fair.Quota
	shares map[Asker]fair.Share
	// Plain hosts can make up MAC addresses. So all of them hold one share of quota, which hostQuota divides.
	allHosts  fair.Share
	hostQuota fair.Quota
}

// Serve answers on an address, over UDP and TCP, until ctx ends. It fails only if it can't listen.
// It goes deaf if the Device is made anew.
func (r *Relay) Serve(ctx context.Context, address netip.AddrPort, listening func()) error {
	onDevice := net.ListenConfig{Control: r.bindToDevice}
	packets, err := onDevice.ListenPacket(ctx, "udp", address.String())
	if err != nil {
		return err
	}
	datagrams := packets.(*net.UDPConn)
	defer datagrams.Close()
	streams, err := onDevice.Listen(ctx, "tcp", address.String())
	if err != nil {
		return err
	}
	listening()
	defer context.AfterFunc(ctx, func() { _, _ = datagrams.Close(), streams.Close() })()
	var work sync.WaitGroup
	defer work.Wait()
	work.Go(func() { r.serveUDP(ctx, datagrams, &work) })
	for {
		conn, err := streams.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil
		}
		if err != nil { // as when descriptors have run out
			time.Sleep(100 * time.Millisecond)
			continue
		}
		from, _ := netip.ParseAddrPort(conn.RemoteAddr().String()) // a zero one is not admitted
		if !r.admit(ctx, from.Addr(), &work, func() { r.converse(ctx, conn, from.Addr()) }) {
			_ = conn.Close()
		}
	}
}

func (r *Relay) bindToDevice(_, _ string, socket syscall.RawConn) error {
	var refusal error
	err := socket.Control(func(fd uintptr) { refusal = syscall.BindToDevice(int(fd), r.Device) })
	return errors.Join(err, refusal)
}

func (r *Relay) serveUDP(ctx context.Context, conn *net.UDPConn, work *sync.WaitGroup) {
	for buffer := make([]byte, maxQuerySize); ; {
		size, from, err := conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		query := slices.Clone(buffer[:size])
		r.admit(ctx, from.Addr(), work, func() {
			if reply := r.answer(ctx, "udp", from.Addr(), query); reply != nil {
				_, _ = conn.WriteToUDPAddrPort(reply, from) // the resolver asks again
			}
		})
	}
}

// admit starts a task for an address of the mesh, unless that has its share under way already.
func (r *Relay) admit(ctx context.Context, from netip.Addr, work *sync.WaitGroup, task func()) bool {
	if !r.Zone(from).has(from) {
		return false
	}
	asker, served := r.Asker(ctx, from)
	if !served || !r.take(asker) {
		return false
	}
	work.Go(func() {
		defer r.release(asker)
		task()
	})
	return true
}

func (r *Relay) take(asker Asker) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.shares == nil {
		r.quota, r.hostQuota, r.shares = fair.NewQuota(maxRelayed), fair.NewQuota(maxRelayed/2), map[Asker]fair.Share{}
	}
	share := r.shares[asker]
	if asker.Member.IsValid() && !r.quota.Take(&share) || !asker.Member.IsValid() && !r.takeForHost(&share) {
		return false
	}
	r.shares[asker] = share
	return true
}

func (r *Relay) takeForHost(share *fair.Share) bool {
	if *share == maxRelayedForHost || !r.quota.Take(&r.allHosts) {
		return false
	}
	if !r.hostQuota.Take(share) {
		r.quota.Return(&r.allHosts)
		return false
	}
	return true
}

func (r *Relay) release(asker Asker) {
	r.mu.Lock()
	defer r.mu.Unlock()
	share := r.shares[asker]
	if asker.Member.IsValid() {
		r.quota.Return(&share)
	} else {
		r.quota.Return(&r.allHosts)
		r.hostQuota.Return(&share)
	}
	if r.shares[asker] = share; share == 0 {
		delete(r.shares, asker)
	}
}

func (r *Relay) converse(ctx context.Context, conn net.Conn, asker netip.Addr) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	for conn.SetDeadline(time.Now().Add(idleConnection)) == nil {
		query, err := readMessage(conn, maxQuerySize)
		if err != nil {
			return
		}
		if reply := r.answer(ctx, "tcp", asker, query); reply == nil || writeMessage(conn, reply) != nil {
			return
		}
	}
}

func (r *Relay) answer(ctx context.Context, network string, asker netip.Addr, query []byte) []byte {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	own := r.Zone(asker).Answer(ctx, query)
	var reply dns.Message
	if reply.Unpack(own) != nil || reply.RCode != dns.RCodeRefused {
		return own
	}
	servers := r.Upstream(ctx, asker)
	for _, server := range servers {
		answer, err := exchange(ctx, network, server, query, patience/time.Duration(len(servers)))
		if err != nil {
			reply.RCode = dns.RCodeServerFailure
			continue
		}
		if network == "tcp" || len(answer) <= maxQuerySize {
			return answer
		}
		// It would be fragmented, and the asker now tries TCP.
		reply.RCode, reply.Truncated, reply.RecursionAvailable = dns.RCodeSuccess, true, true
		break
	}
	packed, _ := reply.Pack() // it has just been unpacked
	return packed
}

func exchange(ctx context.Context, network string, server netip.AddrPort, query []byte, limit time.Duration) (answer []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, network, server.String())
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	if network == "tcp" {
		if err = writeMessage(conn, query); err == nil {
			answer, err = readMessage(conn, 1<<16)
		}
	} else if _, err = conn.Write(query); err == nil {
		var size int
		buffer := make([]byte, maxQuerySize+1)
		size, err = conn.Read(buffer)
		answer = buffer[:size]
	}
	if err == nil && (len(answer) < dnsHeaderSize || !bytes.Equal(answer[:2], query[:2])) {
		err = errors.New("the answer is to another query")
	}
	return answer, err
}

func readMessage(conn io.Reader, limit int) ([]byte, error) {
	var size [2]byte
	if _, err := io.ReadFull(conn, size[:]); err != nil {
		return nil, err
	}
	length := int(binary.BigEndian.Uint16(size[:]))
	if length > limit {
		return nil, errors.New("the message is too long")
	}
	message := make([]byte, length)
	_, err := io.ReadFull(conn, message)
	return message, err
}

func writeMessage(conn io.Writer, message []byte) error {
	_, err := conn.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(message))), message...))
	return err
}

// ServersIn returns the first three name servers in the text of a resolv.conf, as the C library does.
func ServersIn(resolvConf string) (servers []netip.AddrPort) {
	for line := range strings.Lines(resolvConf) {
		if fields := strings.Fields(line); len(fields) >= 2 && fields[0] == "nameserver" && len(servers) < 3 {
			if addr, err := netip.ParseAddr(fields[1]); err == nil {
				servers = append(servers, netip.AddrPortFrom(addr, 53))
			}
		}
	}
	return servers
}
