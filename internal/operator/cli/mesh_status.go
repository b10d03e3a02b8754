package cli

import (
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"castor/internal/host/wifi"
	"castor/internal/operator/config"
	"castor/internal/operator/control"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

// meshReport is the output of "castord mesh status --json".
type meshReport struct {
	Mesh     string     `json:"mesh"`
	MeshName string     `json:"mesh_name"`
	Serial   uint64     `json:"serial"`
	Step     order.Step `json:"step"`
	// InitFlags are what "castord init" needs on a new node, besides its own name and interfaces and the secret.
	InitFlags []string `json:"init_flags"`
	Nodes     roster   `json:"nodes"`
}

func newMeshStatusCommand(a *app) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show which nodes have followed the latest order and revocations",
		Args:  noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.manage(cmd, meshOptions{}, func(m *manager) error {
				nodes, err := m.callRoll()
				if err != nil {
					return err
				}
				report := meshReport{control.MeshName(m.mesh()), m.own.MeshName, m.latest.Serial, m.latest.Step(), m.initFlags(), nodes}
				if asJSON {
					return writeJSON(m.out, report)
				}
				_, err = io.WriteString(m.out, report.text())
				return err
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func (r meshReport) text() string {
	var p page
	switch mesh := meshLabel(r.MeshName, r.Mesh); {
	case r.Serial == 0:
		p.line("mesh %s has had no order", mesh)
	case r.Step == order.Steady:
		p.line("mesh %s, order %d", mesh, r.Serial)
	default:
		p.line("mesh %s, order %d: a change of keys has reached the step %q", mesh, r.Serial, r.Step)
	}
	if len(r.InitFlags) > 0 {
		p.line("A new node needs: castord init %s", strings.Join(r.InitFlags, " "))
	}
	p.table("NODE,CHANNEL,STATE", rowsOf(r.Nodes, func(e rosterEntry) []string {
		state, channels := string(e.State), make([]string, len(e.Channels))
		if e.State != followed {
			state = strings.ReplaceAll(state, "_", " ") + ": " + e.explanation()
		}
		for i, channel := range e.Channels {
			channels[i] = strconv.Itoa(channel)
		}
		return []string{e.Name, strings.Join(channels, ","), state}
	}))
	return p.String()
}

// initFlags makes up for what the secret does not tell a new node. An offline authority's certificate tells it all.
func (m *manager) initFlags() []string {
	flags, mesh, moves := []string{}, m.mesh(), order.Moves(m.draft.Base.Moves)
	if m.own.Offline {
		return flags
	}
	if mesh.Name != "" {
		flags = append(flags, "--mesh-name", mesh.Name)
	}
	cell, keptCell := config.Cell(wifi.Settings{}, mesh.Anchor(), moves), mesh.Name == "" && mesh.FixedAnchor != identity.Anchor{}
	if keptCell {
		flags = append(flags, "--ssid", cell.SSID, "--bssid", cell.BSSID.String())
	}
	switch {
	case len(moves) > 0:
		flags = append(flags, "--channel", strconv.Itoa(int(moves[0].To)))
	case keptCell:
		flags = append(flags, "--channel", strconv.Itoa(cell.Channel))
	}
	return flags
}
