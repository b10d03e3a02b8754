package link

import (
	"fmt"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/wire"
)

const (
	maxStrangers   = 32
	strangerMemory = 30 * time.Second
)

// Refusal is why a station in range is no neighbour.
type Refusal uint8

// The refusals.
const (
	OtherMesh Refusal = iota
	OtherVersion
	BadCertificate
	NoAnswer
	TableFull
	Clone
	Revoked
	Expired
)

var refusals = [...]struct {
	name, advice string
	drop         tally.Reason
}{
	OtherMesh: {"other_mesh", "it has another secret or mesh name: run castord init on both with the same", tally.OtherMesh},
	OtherVersion: {
		"other_version", "it speaks another protocol version: upgrade the older of the two",
		tally.OtherVersion,
	},
	BadCertificate: {"bad_certificate", "its certificate was refused: run castord check on it", tally.BadHandshake},
	NoAnswer:       {"no_answer", "it is heard but does not answer: the link is one-way or too weak", tally.BadHandshake},
	TableFull:      {"table_full", "this node has all the neighbours that it can hold", tally.TableFull},
	Revoked:        {"revoked", "the authority has revoked its key", tally.BadHandshake},
	Expired:        {"expired", "its certificate has expired: have it signed again, or correct this node's clock", tally.BadHandshake},
	Clone:          {"clone", "it has this node's key: give one of the two a new key", tally.NoLink},
}

// String returns a name that is fit for programs.
func (r Refusal) String() string { return refusals[r].name }

// Stranger is a station that was heard lately but is no neighbour.
type Stranger struct {
	MAC     wire.MAC
	Port    wire.Port
	Refusal Refusal
	// Version is the stranger's protocol version, for OtherVersion.
	Version uint8
	Silence time.Duration
}

// Advice says to a person what is wrong and what to do.
func (s Stranger) Advice() string {
	if s.Refusal == OtherVersion {
		return fmt.Sprintf("%s (it has %d, this node %d)", refusals[s.Refusal].advice, s.Version, wire.Version)
	}
	return refusals[s.Refusal].advice
}

type stranger struct {
	Stranger
	heard mono.Time
}

// Strangers returns the stations that were refused lately. It leaves out working
// neighbours, in whose name anyone can send junk.
func (t *Table) Strangers(now mono.Time) []Stranger {
	var recent []Stranger
	for s := range t.strangers.Values() {
		linked := func(n *Neighbor) bool { return n.mac == s.MAC && n.port.id == s.Port && n.Usable(now) }
		if s.Silence = now.Sub(s.heard); s.Silence < strangerMemory && !slices.ContainsFunc(t.neighbors, linked) {
			recent = append(recent, s.Stranger)
		}
	}
	return recent
}

func (t *Table) refuse(now mono.Time, p *port, mac wire.MAC, why Refusal, version uint8) {
	t.counters.Drop(refusals[why].drop)
	seen := Stranger{MAC: mac, Port: p.id, Refusal: why, Version: version}
	if s := t.strangers.Get(mac); s != nil && s.Refusal == why {
		*s = stranger{seen, now}
		t.strangers.Touch(mac)
		return
	}
	t.strangers.Put(mac, why, 1, &stranger{seen, now})
}
