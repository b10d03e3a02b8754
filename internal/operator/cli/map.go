package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"castor/internal/base/smallsort"
	"castor/internal/operator/control"
)

const incompleteMap = "some nodes have not reported, so others behind them may be missing: try again in a few seconds"

func newMapCommand(a *app) *cobra.Command {
	var asJSON, asDot bool
	cmd := &cobra.Command{
		Use:   "map",
		Short: "Show every node and link of the mesh",
		Long: `Ask every node for its links, gateways and version, and show the worst links
first. What other nodes say is signed, and is only shown: routes never go by it.`,
		Example: "  castord map\n  castord map --dot | neato -Tsvg > mesh.svg",
		Args: func(cmd *cobra.Command, args []string) error {
			if asJSON && asDot {
				return errors.New("--json and --dot are two formats: leave one out")
			}
			return noArguments(cmd, args)
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			m, err := a.client().Map(cmd.Context())
			if err != nil {
				return a.explain(err)
			}
			if !m.Complete {
				defer warn(cmd, incompleteMap)
			}
			render := renderMap
			if asJSON {
				return writeJSON(cmd.OutOrStdout(), networkGraphOf(m))
			} else if asDot {
				render = renderDot
			}
			_, err = io.WriteString(cmd.OutOrStdout(), render(m))
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a NetJSON NetworkGraph")
	cmd.Flags().BoolVar(&asDot, "dot", false, "print a graph for Graphviz")
	return cmd
}

// labelOf returns a node's name, or the start of its id if that is all that is known.
func labelOf(n control.MapNode) string {
	const shortID = 8
	return cmp.Or(n.Name, n.ID[:min(len(n.ID), shortID)])
}

func renderMap(m control.Map) string {
	labels := map[string]string{}
	for _, n := range m.Nodes {
		labels[n.ID] = labelOf(n)
	}
	links, poor := slices.Clone(m.Links), 0
	for i, l := range links {
		if !l.OneSided && labels[l.Source] > labels[l.Target] {
			links[i].Source, links[i].Target = l.Target, l.Source
		}
		if l.Quality == control.QualityPoor {
			poor++
		}
	}
	worstFirst := []control.Quality{control.QualityPoor, control.QualityFair, control.QualityGood}
	smallsort.Sort(links, func(a, b control.MapLink) int {
		return cmp.Or(slices.Index(worstFirst, a.Quality)-slices.Index(worstFirst, b.Quality), cmp.Compare(b.CostMicros, a.CostMicros),
			cmp.Compare(labels[a.Source], labels[b.Source]), cmp.Compare(labels[a.Target], labels[b.Target]))
	})

	var p page
	p.line("Seen from %s%s. Nodes: %d. Links: %d, of which %d poor.", labels[m.Self], unlessZero(m.AgeSeconds, ", %.1f s ago"), len(m.Nodes), len(links), poor)
	p.table("NODE,IPV4,VERSION,UP,GATEWAY TO,NOTES", rowsOf(m.Nodes, func(n control.MapNode) []string {
		uptime := ""
		if n.Reported {
			uptime = seconds(n.UptimeSeconds)
		}
		return []string{labelOf(n), unlessZero(n.IPv4, "%s"), n.Version, uptime, joinSubnets(n.Serves), strings.Join(nodeNotes(n), "; ")}
	}))
	p.table("LINK FROM,TO,MEDIUM,QUALITY,COST,RATE,LOSS,NOTES", rowsOf(links, func(l control.MapLink) []string {
		notes := present(note(l.Backup, "backup"), note(l.OneSided, "only "+labels[l.Source]+" claims it"))
		return []string{
			labels[l.Source], labels[l.Target], l.Medium, string(l.Quality),
			microseconds(l.CostMicros), megabits(l.RateMbits), percent(l.Loss), strings.Join(notes, "; "),
		}
	}))
	return p.String()
}

func nodeNotes(n control.MapNode) []string {
	return present(
		note(n.Drops, "drops traffic"),
		note(n.Disputed, "disputed"),
		note(n.Leaf, "leaf"),
		note(n.ServesHosts, fmt.Sprintf("plain hosts: %d", n.Hosts)),
		note(n.Abridged, "has more links"),
		note(n.Released, "too old to report"),
		note(n.Declined, "has had too many surveys"),
		note(!n.Reported && !n.Released && !n.Declined, "has not reported"),
	)
}

func note(applies bool, text string) string {
	if applies {
		return text
	}
	return ""
}

func present(notes ...string) []string {
	return slices.DeleteFunc(notes, func(text string) bool { return text == "" })
}

func microseconds(count int64) string { return fmt.Sprintf("%d us", count) }
func megabits(rate float64) string    { return unlessZero(rate, "%g Mbit/s") }
func percent(share float64) string    { return fmt.Sprintf("%.0f%%", 100*share) }
