package config

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"castor/internal/host/udplink"
)

// UDP is the links that a node has over IP networks.
type UDP struct {
	Listen Listen
	Peers  []Peer
}

// Listen says where other nodes may dial this one.
type Listen struct {
	// Port is zero if they may not.
	Port uint16
	Preference
}

// Peer is a node that this one dials.
type Peer struct {
	Address udplink.Address
	Preference
}

// Preference is an operator's word on a link, as for an Interface.
type Preference struct {
	Cost   time.Duration
	Backup bool
}

// LinkCost returns what the link is to cost, or zero if that is left to castord.
func (p Preference) LinkCost() time.Duration {
	return Interface{Cost: p.Cost, Backup: p.Backup}.LinkCost()
}

// InUse reports whether the node listens or dials.
func (u UDP) InUse() bool { return u.Listen.Port != 0 || len(u.Peers) > 0 }

// UDPFlags is what a command line says of links over UDP. What is nil was not given.
type UDPFlags struct {
	Port  *uint16
	Peers []udplink.Address
}

// With returns the settings with those of a command line in their place. A peer that stays keeps its preference.
func (u UDP) With(flags UDPFlags) UDP {
	if flags.Port != nil {
		if u.Listen.Port = *flags.Port; u.Listen.Port == 0 {
			u.Listen = Listen{}
		}
	}
	if flags.Peers != nil {
		former := u.Peers
		u.Peers = nil
		for _, address := range flags.Peers {
			peer := Peer{Address: address}
			if i := indexOfPeer(former, address); i >= 0 {
				peer = former[i]
			}
			u.Peers = append(u.Peers, peer)
		}
	}
	return u
}

func indexOfPeer(peers []Peer, address udplink.Address) int {
	return slices.IndexFunc(peers, func(p Peer) bool { return p.Address == address })
}

func readUDP(root *table) (u UDP) {
	listen := root.table("listen")
	port, found := field[int64](listen, "port")
	u.Listen.Cost, u.Listen.Backup = readCost(listen)
	switch _, stated := listen.values["port"]; {
	case found && (port < 1 || port > math.MaxUint16):
		listen.reject("port", errors.New("port must be from 1 to 65535; to listen on none, remove the line"))
	case !stated && u.Listen.Preference != Preference{}:
		listen.reject("port", errors.New("[listen] has no port: add a line such as port = 4777"))
	default:
		u.Listen.Port = uint16(port)
	}
	for i, entry := range root.tables("peer", "address") {
		peer := Peer{Address: parsed(entry, "address", udplink.ParseAddress)}
		peer.Cost, peer.Backup = readCost(entry)
		switch _, stated := entry.values["address"]; {
		case !stated:
			entry.reject("address", errors.New(`this peer has no address: add a line such as address = "hub.example.org:4777"`))
		case peer.Address != udplink.Address{} && indexOfPeer(u.Peers, peer.Address) >= 0:
			entry.reject("address", fmt.Errorf("%s is listed twice: remove one of its tables", peer.Address))
		case i == udplink.MaxPeers:
			entry.reject("address", fmt.Errorf("castord dials at most %d peers: remove some, or have them dial this node", udplink.MaxPeers))
		}
		u.Peers = append(u.Peers, peer)
	}
	return u
}

func (u UDP) render(file *bytes.Buffer) {
	if u.Listen.Port != 0 {
		fmt.Fprintf(file, "[listen]\nport = %d\n", u.Listen.Port)
		u.Listen.render(file)
	}
	for _, peer := range u.Peers {
		fmt.Fprintf(file, "[[peer]]\naddress = %q\n", peer.Address)
		peer.render(file)
	}
}

// render ends a table.
func (p Preference) render(file *bytes.Buffer) {
	if p.Cost != 0 {
		fmt.Fprintf(file, "cost = %d\n", p.Cost.Microseconds())
	}
	if p.Backup {
		fmt.Fprintln(file, "backup = true")
	}
	fmt.Fprintln(file)
}
