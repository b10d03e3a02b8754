package traffic

import (
	"net/netip"

	"castor/internal/sim/network"
	"castor/internal/sim/scenario"
	"castor/internal/sim/tcp"
)

// firstDownloadPort is the first download's, at both ends.
const firstDownloadPort = 10_000

// startDownloads makes each flow a TCP connection, and counts the bytes that arrive in order.
func startDownloads(n *network.Network, flows []scenario.Flow) *Log {
	type socket struct {
		node int
		port uint16
	}
	log, sockets := new(Log), map[socket]func(packet []byte){}
	for node, host := range n.Hosts {
		host.Deliver = func(packet []byte) {
			if handle := sockets[socket{node, destinationPort(packet, ProtocolTCP)}]; handle != nil {
				handle(packet)
			}
		}
	}
	count := func(bytes int) {
		if n.Measuring() {
			log.Downloaded += bytes
		}
	}
	for i, flow := range flows {
		port := uint16(firstDownloadPort + i)
		end := func(node int) tcp.End {
			host := n.Hosts[node]
			return tcp.End{Address: netip.AddrPortFrom(host.Address, port), Send: host.SendSoon}
		}
		n.Loop.At(n.At(0), func() {
			sockets[socket{flow.Source, port}], sockets[socket{flow.Destination, port}] = n.Engine.Download(end(flow.Source), end(flow.Destination), count)
		})
	}
	return log
}
