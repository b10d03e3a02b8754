package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"castor/internal/operator/control"
	"castor/internal/operator/doctor"
)

var places = strings.Fields(`camp ridge clinic tower river mill school depot bridge chapel harbour quarry market
	orchard ferry library well barn station forge meadow lookout dam bakery pier`)

const (
	// radioRange is in units in which each node has an area of 1.
	radioRange = 1.5
	// troubledFrom is the size from which a mesh has one of each kind of trouble.
	troubledFrom = 20
)

// mesh is a web.Backend.
type mesh struct {
	mu       sync.Mutex
	random   *rand.Rand
	survey   control.Map
	findings []doctor.Finding
	busy     bool
}

// newMesh scatters nodes over a field, the same way each time, and links those in range.
func newMesh(size int) *mesh {
	m := &mesh{random: rand.New(rand.NewPCG(5, uint64(size))), survey: control.Map{Complete: true, Links: []control.MapLink{}}}
	var spots []complex128
	for side := math.Sqrt(float64(size)); len(spots) < size; {
		spot := complex(1.25*side*m.random.Float64(), 0.8*side*m.random.Float64())
		within := func(distance float64) bool {
			return slices.ContainsFunc(spots, func(other complex128) bool { return apart(spot, other) < distance })
		}
		if within(0.65) || len(spots) > 0 && !within(0.8*radioRange) {
			continue
		}
		m.addNode()
		for i, other := range spots {
			if distance := apart(spot, other); distance < radioRange {
				m.addLink(i, len(spots), distance/radioRange)
			}
		}
		spots = append(spots, spot)
	}
	m.survey.Self = m.survey.Nodes[0].ID
	m.survey.Nodes[0].Hosts = 4
	m.node("clinic").Serves = []netip.Prefix{netip.MustParsePrefix("0.0.0.0/0")}
	if size >= troubledFrom {
		m.addTrouble()
	}
	return m
}

func apart(a, b complex128) float64 { return math.Hypot(real(a-b), imag(a-b)) }

func (m *mesh) node(name string) *control.MapNode {
	return &m.survey.Nodes[slices.IndexFunc(m.survey.Nodes, func(n control.MapNode) bool { return n.Name == name })]
}

func (m *mesh) addNode() {
	i := len(m.survey.Nodes)
	name := places[i%len(places)]
	if i >= len(places) {
		name = fmt.Sprintf("%s-%d", name, 1+i/len(places))
	}
	m.survey.Nodes = append(m.survey.Nodes, control.MapNode{
		Member: control.Member{
			Name: name, ID: fmt.Sprintf("%016x", m.random.Uint64()), Subnets: []netip.Prefix{},
			IPv4: netip.AddrFrom4([4]byte{10, 77, byte(1 + i/100), byte(10 + i%100)}),
			IPv6: netip.MustParseAddr(fmt.Sprintf("fd65:2c35:752f:%x:9c1e:44b0:7a21:%x", 0x1000+i, m.random.IntN(1<<16))),
		},
		Reported: true, Version: "1.4.0", UptimeSeconds: 4e5 * m.random.Float64(), Serves: []netip.Prefix{},
	})
}

// addLink takes the link's length as a share of the radio's range.
func (m *mesh) addLink(from, to int, length float64) {
	link := control.MapLink{Source: m.survey.Nodes[from].ID, Target: m.survey.Nodes[to].ID, Medium: "radio"}
	switch {
	case length > 0.96:
		link.Quality, link.RateMbits, link.Loss = control.QualityPoor, 2, 0.31
	case length > 0.86:
		link.Quality, link.RateMbits, link.Loss = control.QualityFair, 13, 0.08
	default:
		link.Quality, link.RateMbits = control.QualityGood, math.Round(120*(1.2-length))
	}
	link.CostMicros = int64((100 + 4800/link.RateMbits) / (1 - link.Loss))
	m.survey.Links = append(m.survey.Links, link)
}

func (m *mesh) addTrouble() {
	m.node("mill").Drops = true
	m.node("depot").Serves = []netip.Prefix{netip.MustParsePrefix("192.168.8.0/24")}
	m.node("school").Hosts = 23
	m.node("ferry").Version = "1.3.2"
	released := m.node("forge")
	*released = control.MapNode{Member: released.Member, Released: true, Serves: []netip.Prefix{}}
	for i := range m.survey.Links {
		if link := &m.survey.Links[i]; link.Source == released.ID {
			link.Source, link.Target = link.Target, link.Source
		}
		m.survey.Links[i].OneSided = m.survey.Links[i].Target == released.ID
	}
	m.survey.Links[slices.IndexFunc(m.survey.Links, func(l control.MapLink) bool { return l.Target == m.node("quarry").ID })].OneSided = true
	m.findings = []doctor.Finding{{
		Check: "power_save", Interface: "wlan0", Severity: doctor.Warning,
		Text: "power saving is on for wlan0, which delays and loses frames", Remedy: "iw dev wlan0 set power_save off",
	}}
}
