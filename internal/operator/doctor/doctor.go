// Package doctor finds out why a node does not work, and what to do about it.
// It only looks: nothing here changes the machine or sends a frame.
package doctor

import (
	"slices"

	"castor/internal/host/radio"
	"castor/internal/host/wifi"
	"castor/internal/operator/config"
	"castor/internal/operator/control"
	"castor/internal/operator/store"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

// Host is the machine under examination.
type Host interface {
	// MissingCapabilities names those that castord needs and this process lacks.
	MissingCapabilities() []string
	// OpenTUN opens and closes the TUN driver, without making a device.
	OpenTUN() error
	Interface(name string) (radio.Link, error)
}

// Radios is the machine's wireless stack.
type Radios interface {
	wifi.Observer
	Names() ([]string, error)
}

// Node is what could be learnt from castord's files and its control socket.
// Each value counts only if the error beside it is nil.
type Node struct {
	Layout store.Layout
	// Version is that of the binary which runs the doctor.
	Version string

	Config    config.Config
	ConfigErr error

	Anchor      identity.Anchor
	Moves       order.Moves
	KeysErr     error
	KeyWarnings []string
	// KeysForeign is the result of ForeignKeys.
	KeysForeign bool

	Status    control.Status
	StatusErr error
}

// Severity says how bad a finding is.
type Severity string

// The severities.
const (
	OK      Severity = "ok"
	Warning Severity = "warning" // the node works, or may, but not as well as it could
	Error   Severity = "error"   // the node, or one of its interfaces, does not work
)

// Finding is the outcome of one check. Unless it is OK, it has a remedy.
type Finding struct {
	Check     string   `json:"check"`
	Interface string   `json:"interface,omitempty"`
	Severity  Severity `json:"severity"`
	Text      string   `json:"text"`
	Remedy    string   `json:"remedy,omitempty"`
}

// Report is the output of "castord doctor --json".
type Report struct {
	// Healthy is false if any finding is an error.
	Healthy  bool      `json:"healthy"`
	Findings []Finding `json:"findings"`
}

// Examine runs every check that the state of the node allows.
func Examine(host Host, radios Radios, node Node) Report {
	e := examination{host: host, radios: radios, node: node}
	e.checkPrivileges()
	e.checkTUN()
	e.checkFiles()
	e.checkDaemon()
	if node.ConfigErr == nil {
		for _, configured := range node.Config.Interfaces {
			e.checkInterface(configured)
		}
	} else {
		e.surveyRadios()
	}
	if node.StatusErr == nil {
		e.checkUDP()
		e.checkCompany()
		e.checkTraffic()
	}
	healthy := !slices.ContainsFunc(e.findings, func(f Finding) bool { return f.Severity == Error })
	return Report{Healthy: healthy, Findings: e.findings}
}

type examination struct {
	host     Host
	radios   Radios
	node     Node
	findings []Finding
	// subject is the interface that findings are about, or "".
	subject string
}

func (e *examination) add(severity Severity, check, text, remedy string) {
	e.findings = append(e.findings, Finding{Check: check, Interface: e.subject, Severity: severity, Text: text, Remedy: remedy})
}

func (e *examination) pass(check, text string) { e.add(OK, check, text, "") }

// about attributes findings to the named interface until the returned function is called.
func (e *examination) about(name string) (done func()) {
	e.subject = name
	return func() { e.subject = "" }
}

// found tells whether a check already has a finding about the subject.
func (e *examination) found(check string) bool {
	return slices.ContainsFunc(e.findings, func(f Finding) bool { return f.Check == check && f.Interface == e.subject })
}
