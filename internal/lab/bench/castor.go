package bench

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"time"

	"castor/internal/lab"
	"castor/internal/lab/air"
)

const castorPort = 4777

// buildCastor makes the network and the nodes' files, and returns what starts the daemons.
func (m *mesh) buildCastor(t trial) (start func(context.Context) error, err error) {
	castor, err := lab.New(m.program, m.graph)
	if err != nil {
		return nil, err
	}
	m.Network, m.remove, m.data = castor.Network, castor.Close, []air.Pattern{lab.DataFrame}
	return func(context.Context) error {
		for _, node := range castor.Nodes {
			if err := m.configureCastor(t, node); err != nil {
				return err
			}
		}
		m.started = time.Now()
		if err := castor.Start(); err != nil {
			return err
		}
		for _, node := range castor.Nodes {
			m.address[node.Name], m.daemon[node.Name] = node.IPv4, node.Daemon
		}
		return nil
	}, nil
}

func (m *mesh) configureCastor(t trial, node *lab.Node) error {
	if t.overUDP {
		if err := m.linkOverUDP(node); err != nil {
			return err
		}
	}
	config, err := os.ReadFile(node.Layout().Config)
	if err != nil {
		return err
	}
	return os.WriteFile(node.Layout().Config, append([]byte(t.settings), config...), 0o600)
}

// linkOverUDP takes a node's interface from it. It listens, and dials the neighbours that come before it in the graph.
func (m *mesh) linkOverUDP(node *lab.Node) error {
	flags := []string{"--interface", "", "--listen", fmt.Sprint(castorPort)}
	for _, neighbor := range m.graph.Neighbors(node.Name) {
		if slices.Index(m.graph.Radios, neighbor) < slices.Index(m.graph.Radios, node.Name) {
			flags = append(flags, "--peer", netip.AddrPortFrom(m.addressIn(radioNet, neighbor), castorPort).String())
		}
	}
	_, initErr := node.Castord("init", flags...)
	_, err := makeRouter(node.Host, air.DefaultInterface, netip.PrefixFrom(m.addressIn(radioNet, node.Name), radioNet.Bits()))
	return errors.Join(initErr, err)
}
