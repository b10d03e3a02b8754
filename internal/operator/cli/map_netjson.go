package cli

import (
	"net/netip"

	"castor/internal/operator/control"
)

// networkGraph is the output of "castord map --json": a NetJSON NetworkGraph (netjson.org).
type networkGraph struct {
	Type       string          `json:"type"`
	Protocol   string          `json:"protocol"`
	Version    string          `json:"version"`
	Metric     string          `json:"metric"`
	RouterID   string          `json:"router_id"`
	Properties graphProperties `json:"properties"`
	Nodes      []graphNode     `json:"nodes"`
	Links      []graphLink     `json:"links"`
}

type graphProperties struct {
	Complete   bool    `json:"complete"`
	AgeSeconds float64 `json:"age_s"`
}

type graphNode struct {
	ID             string          `json:"id"`
	Label          string          `json:"label"`
	LocalAddresses []netip.Addr    `json:"local_addresses"`
	Properties     control.MapNode `json:"properties"`
}

type graphLink struct {
	Source     string         `json:"source"`
	Target     string         `json:"target"`
	Cost       int64          `json:"cost"`
	CostText   string         `json:"cost_text"`
	Properties linkProperties `json:"properties"`
}

type linkProperties struct {
	control.MapLink
	// Parallel counts the earlier links from the same source to the same target, as NetJSON allows no two that are equal.
	Parallel int `json:"parallel"`
}

func networkGraphOf(m control.Map) networkGraph {
	g := networkGraph{
		Type: "NetworkGraph", Protocol: "castor", Metric: "airtime_us", RouterID: m.Self, Properties: graphProperties{m.Complete, m.AgeSeconds},
		Nodes: []graphNode{}, Links: []graphLink{},
	}
	for _, n := range m.Nodes {
		if n.ID == m.Self {
			g.Version = n.Version
		}
		n.Certificate, n.Standing = nil, nil
		addresses := []netip.Addr{}
		if n.IPv4.IsValid() {
			addresses = append(addresses, n.IPv4, n.IPv6)
		}
		g.Nodes = append(g.Nodes, graphNode{n.ID, labelOf(n), addresses, n})
	}
	earlier := map[[2]string]int{}
	for _, l := range m.Links {
		ends := [2]string{l.Source, l.Target}
		g.Links = append(g.Links, graphLink{l.Source, l.Target, l.CostMicros, string(l.Quality), linkProperties{l, earlier[ends]}})
		earlier[ends]++
	}
	return g
}
