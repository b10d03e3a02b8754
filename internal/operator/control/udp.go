package control

import (
	"net/netip"
	"strings"
)

// UDP is the node's links over UDP.
type UDP struct {
	// Port is the one that the node is to listen on, or zero. If it is not Listening, a problem says why.
	Port      uint16 `json:"port"`
	Listening bool   `json:"listening"`
	// Links has each peer that this node dials, and then each node that has dialled it.
	Links []UDPLink `json:"links"`
}

// UDPLink is one link over UDP, or a peer that has none now.
type UDPLink struct {
	// Peer is the HOST:PORT that this node dials, or "" if the far end has dialled.
	Peer string `json:"peer"`
	// State is one of a fixed set.
	State string `json:"state"`
	// Remote is the far end's address, or "" if none is known.
	Remote netip.AddrPort `json:"remote"`
	// Interface is what stands for the link among the neighbours, such as "udp/0", and Neighbor that one's name. Either may be "".
	Interface string `json:"interface"`
	Neighbor  string `json:"neighbor"`
	// The bytes are those since the link was opened, with IP and UDP headers.
	BytesSent     uint64 `json:"bytes_sent"`
	BytesReceived uint64 `json:"bytes_received"`
}

// interfaceLabel has all links over UDP share one label in the metrics, so that no other node can add a series.
func interfaceLabel(name string) string {
	if strings.HasPrefix(name, "udp/") {
		return "udp/*"
	}
	return name
}
