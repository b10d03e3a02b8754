// Package lab runs meshes of real castord processes on an emulated network.
package lab

import (
	"errors"
	"net/netip"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"castor/internal/lab/air"
	"castor/internal/lab/topology"
)

// Secret is what the nodes of a mesh are given.
const Secret = "five beavers build one long dam"

// Mesh is a network with a node on each host.
type Mesh struct {
	*air.Network
	Nodes []*Node

	folder *Scratch
}

// New builds the network and runs "castord init" on each host, with only a
// name, its interfaces and the secret. castord is the program's path.
func New(castord string, graph topology.Graph) (*Mesh, error) {
	network, err := air.New(graph)
	if err != nil {
		return nil, err
	}
	folder, err := NewScratch()
	if err != nil {
		network.Close()
		return nil, err
	}
	m := &Mesh{Network: network, folder: folder}
	for _, host := range network.Hosts() {
		m.Nodes = append(m.Nodes, &Node{Host: host, Dir: folder.Join(host.Name), Program: castord})
	}
	if err := m.init(); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

func (m *Mesh) init() error {
	var group errgroup.Group
	group.SetLimit(runtime.NumCPU())
	for _, node := range m.Nodes {
		group.Go(node.initOnce)
	}
	if err := group.Wait(); err != nil {
		return err
	}
	// Derived IPv4 addresses collide in one mesh of 40 nodes out of 80.
	taken := map[netip.Addr]bool{}
	for _, node := range m.Nodes {
		for taken[node.IPv4] {
			if err := node.Init(Secret); err != nil {
				return err
			}
		}
		taken[node.IPv4] = true
	}
	return nil
}

// Start starts all daemons at once, and returns when each has its addresses.
// They may not have found each other yet.
func (m *Mesh) Start() error {
	var group errgroup.Group
	for _, node := range m.Nodes {
		group.Go(node.Start)
	}
	return group.Wait()
}

// Node returns the node of that name, or nil.
func (m *Mesh) Node(name string) *Node {
	if i := slices.IndexFunc(m.Nodes, func(n *Node) bool { return n.Name == name }); i >= 0 {
		return m.Nodes[i]
	}
	return nil
}

// Close kills the daemons and removes the network and the nodes' files.
func (m *Mesh) Close() error {
	m.Network.Close()
	return m.folder.Remove()
}
