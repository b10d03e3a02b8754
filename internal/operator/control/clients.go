package control

import "net/netip"

// StateStandby is that of an interface for clients whose LAN another node serves.
const StateStandby InterfaceState = "standby"

// Clients is an interface on which plain hosts are served.
type Clients struct {
	Interface string         `json:"interface"`
	State     InterfaceState `json:"state"`
	Hosts     int            `json:"hosts"`
	// Refused counts the packets with an address that was not their sender's, that were too large, or that could mislead a host.
	Refused uint64 `json:"refused"`
	// Lost counts the frames for hosts that the interface did not take.
	Lost uint64 `json:"lost"`
}

// Host is a plain host of any node.
type Host struct {
	Name string `json:"name"`
	// MAC is "" for a host that is known only from its packets.
	MAC       string       `json:"mac"`
	Addresses []netip.Addr `json:"addresses"`
	Node      string       `json:"node"`
	NodeID    string       `json:"node_id"`
	// LastHeardSeconds is since the latest frame that this node knows of.
	LastHeardSeconds float64 `json:"last_heard_s"`
}
