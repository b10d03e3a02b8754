// Package problem is how castord names what stops traffic and it can't mend.
package problem

// Check is the part of a node that a problem is about. docs/troubleshooting.md has a row for each.
type Check string

// The checks.
const (
	Device     Check = "device"
	IPv6       Check = "ipv6"
	Routes     Check = "routes"
	Sysctl     Check = "sysctl"
	NFTables   Check = "nftables"
	Firewall   Check = "firewall"
	Names      Check = "names"
	Clients    Check = "clients"
	Subnets    Check = "subnets"
	Sources    Check = "sources"
	Claims     Check = "claims"
	Membership Check = "membership"
	Orders     Check = "orders"
	Links      Check = "links"
	MTU        Check = "mtu"
	UDP        Check = "udp"
	Web        Check = "web"
)

// Severity says how bad a problem is.
type Severity string

// The severities.
const (
	Warning Severity = "warning" // some traffic may stop, or the operator may have meant it
	Error   Severity = "error"   // something that the config asks for does not work
)

// Problem is one cause, with its remedy.
type Problem struct {
	Check Check `json:"check"`
	// Interface is set if the problem is that of one of the mesh's interfaces.
	Interface string   `json:"interface,omitempty"`
	Severity  Severity `json:"severity"`
	Text      string   `json:"text"`
	Remedy    string   `json:"remedy"`
}

// List collects problems.
type List []Problem

// Warn adds a warning.
func (l *List) Warn(check Check, text, remedy string) {
	*l = append(*l, Problem{Check: check, Severity: Warning, Text: text, Remedy: remedy})
}

// Fail adds an error.
func (l *List) Fail(check Check, text, remedy string) {
	*l = append(*l, Problem{Check: check, Severity: Error, Text: text, Remedy: remedy})
}
