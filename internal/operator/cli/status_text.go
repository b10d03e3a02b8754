package cli

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"castor/internal/operator/control"
)

// page is text for people. Whatever is put on it stays text.
type page struct{ strings.Builder }

// printable replaces what a terminal could take for a command.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, text)
}

func (p *page) line(format string, args ...any) {
	p.WriteString(printable(fmt.Sprintf(format, args...)) + "\n")
}

// table leaves out a table without rows. The heading's cells end at commas.
func (p *page) table(heading string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	p.line("")
	columns := tabwriter.NewWriter(p, 0, 0, 2, ' ', 0)
	for _, row := range append([][]string{strings.Split(heading, ",")}, rows...) {
		for i, cell := range row {
			row[i] = printable(cmp.Or(cell, "-"))
		}
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	_ = columns.Flush() // a strings.Builder takes everything
}

func rowsOf[T any](items []T, row func(T) []string) [][]string {
	rows := make([][]string, len(items))
	for i, item := range items {
		rows[i] = row(item)
	}
	return rows
}

// renderStatus marks the drops that have grown since previous. Problems come
// first and flows last, as a small screen cuts off the end.
func renderStatus(s, previous control.Status) string {
	var p page
	role := ""
	if s.Leaf {
		role = ", a leaf"
	}
	p.line("%s  %s  %s", s.Name, s.IPv4, s.IPv6)
	p.line("mesh %s%s, up %s, castord %s", meshLabel(s.MeshName, s.Mesh), role, seconds(s.UptimeSeconds), s.Version)
	c := s.Counters
	p.line("PKTs: %d unicast, %d broadcast, %d delivered here, %d rescued", c.PKTsUnicast, c.PKTsBroadcast, c.PKTsDelivered, c.Retransmissions)
	p.drops(s.Drops, previous.Drops)
	if len(s.Revoked) > 0 {
		p.line("Revoked keys: %d", len(s.Revoked))
	}
	p.problems(s)

	p.table("INTERFACE,STATE,MAC,MTU,WI-FI", rowsOf(s.Interfaces, interfaceRow))
	p.udpLinks(s)
	p.table("NEIGHBOR,INTERFACE,MAC,IPV4,SIGNAL,HEARD,COST,RATE,LOSS,LINK", rowsOf(s.Neighbors, func(n control.Neighbor) []string {
		if n.Leaf {
			n.Name += " (leaf)"
		}
		return []string{
			n.Name, n.Interface, n.MAC, n.IPv4.String(), unlessZero(n.SignalDBm, "%d dBm"), seconds(n.LastHeardSeconds) + " ago",
			microseconds(n.CostMicros), megabits(n.RateMbits), percent(n.Loss), string(n.Quality) + note(n.Backup, ", backup"),
		}
	}))
	if len(s.Neighbors) == 0 {
		p.line("")
		p.line(`No neighbours. "castord doctor" looks for the cause.`)
	}
	p.table("STRANGER,INTERFACE,WHY IT IS NO NEIGHBOR", rowsOf(s.Strangers, func(s control.Stranger) []string {
		return []string{s.MAC, s.Interface, cmp.Or(s.Advice, s.Reason)}
	}))
	p.table("PEER,IPV4,IPV6,STATE", rowsOf(s.Peers, func(peer control.Peer) []string {
		return []string{peer.Name, unlessZero(peer.IPv4, "%s"), unlessZero(peer.IPv6, "%s"), peer.State}
	}))
	p.clients(s)
	p.table("SUBNET,VIA,STATE,WHY", rowsOf(s.Routes, func(r control.Route) []string { return []string{r.Subnet.String(), r.Via, r.State, r.Reason} }))
	p.table("GROUP,JOINED,SENDS TO", rowsOf(s.Groups, groupRow))
	p.table("FLOW FROM,TO,ROLE,NEXT HOP,RELIABILITY,ROUND TRIP", rowsOf(s.Flows, flowRow))
	return p.String()
}

func (p *page) drops(now, before map[string]uint64) {
	var words []string
	for _, reason := range slices.Sorted(maps.Keys(now)) {
		word := fmt.Sprintf("%d %s", now[reason], reason)
		if now[reason] > before[reason] && before != nil {
			word += fmt.Sprintf(" (+%d)", now[reason]-before[reason])
		}
		if now[reason] > 0 {
			words = append(words, word)
		}
	}
	p.line("Dropped: %s", cmp.Or(strings.Join(words, ", "), "nothing"))
}

func (p *page) problems(s control.Status) {
	var lines []string
	if s.Reload.Error != "" {
		lines = append(lines, "! The last reload was refused, and the old config stays:")
		for line := range strings.SplitSeq(s.Reload.Error, "\n") {
			lines = append(lines, "  "+line)
		}
	}
	for _, found := range s.Problems {
		lines = append(lines, "! "+found.Text, "  Remedy: "+found.Remedy)
	}
	if s.RoutingProblem != "" && s.Problems == nil { // an older daemon
		lines = append(lines, "! Subnets: "+strings.ReplaceAll(s.RoutingProblem, "\n", "; "))
	}
	for _, conflict := range s.Conflicts {
		lines = append(lines, fmt.Sprintf("! %s conflict: %s at %s shares its %[1]s with another node", conflict.Kind, conflict.Name, conflict.Address),
			"  Remedy: "+conflict.Remedy)
	}
	for _, entry := range s.Interfaces {
		if entry.Problem != "" {
			lines = append(lines, "! "+entry.Name+": "+entry.Problem)
		}
		if entry.WiFi != nil {
			for _, problem := range entry.WiFi.Problems {
				lines = append(lines, "! "+problem.Text, "  Remedy: "+problem.Remedy)
			}
		}
	}
	for i, line := range lines {
		if i == 0 {
			p.line("")
		}
		p.line("%s", line)
	}
}

func interfaceRow(entry control.Interface) []string {
	var radio []string
	if state := entry.WiFi; state != nil {
		radio = []string{string(state.Phase), string(state.Mode), unlessZero(state.SSID, "%q"), unlessZero(state.Channel, "channel %d")}
		radio = slices.DeleteFunc(radio, func(word string) bool { return word == "" })
	}
	return []string{entry.Name, string(entry.State), entry.MAC, unlessZero(entry.MTU, "%d"), strings.Join(radio, " ")}
}

func groupRow(g control.Group) []string {
	const mostNames = 8
	joined, members := "no", strings.Join(g.Members, " ")
	if g.Joined {
		joined = "yes"
	}
	switch {
	case g.Flooded:
		members = fmt.Sprintf("%d members, by flood", len(g.Members))
	case len(g.Members) > mostNames:
		members = fmt.Sprintf("%d members", len(g.Members))
	case g.Sending && len(g.Members) == 0:
		members = "no member"
	}
	return []string{g.Address.String(), joined, members}
}

func flowRow(flow control.Flow) []string {
	const shortID = 8
	name := func(name, id string) string { return cmp.Or(name, id[:min(len(id), shortID)]) }
	reliability := ""
	if flow.NextHop != "" {
		reliability = strconv.FormatFloat(100*flow.Reliability, 'f', 0, 64) + "%"
	}
	return []string{
		name(flow.Source, flow.SourceID), name(flow.Destination, flow.DestinationID),
		flow.Role, flow.NextHop, reliability, unlessZero(flow.RTTMillis, "%.1f ms"),
	}
}

func unlessZero[T comparable](value T, format string) string {
	var zero T
	if value == zero {
		return ""
	}
	return fmt.Sprintf(format, value)
}

func seconds(count float64) string {
	return (time.Duration(count) * time.Second).String()
}

func meshLabel(name, fingerprint string) string {
	if name == "" {
		return fingerprint
	}
	return fmt.Sprintf("%s (%s)", name, fingerprint)
}
