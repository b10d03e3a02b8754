package order

import (
	"encoding/binary"

	"castor/internal/wire"
)

// Progress is how far a node has followed its order.
type Progress uint8

// The values. Each but the first is a reason not to take the next step yet.
const (
	Followed Progress = iota
	// Unstored: the node would forget the order in a power cut.
	Unstored
	// Fetching: some pages have not come.
	Fetching
	// NotGranted: the pages have nothing for this node.
	NotGranted
	// BadGrant: its grant would change its name or addresses.
	BadGrant
	// NeedsHostGrant: it serves plain hosts, and its new certificate would not let it.
	NeedsHostGrant
)

// MaxRadios is how many radios a report describes.
const MaxRadios = 3

// Report is what a node says of its standing, in its answer to a survey.
type Report struct {
	Order    wire.OrderID
	Progress Progress
	// Revocations is a digest of those that it has stored.
	Revocations uint64
	Radios      []Radio
}

// Radio is where a radio belongs, and where it could go.
type Radio struct {
	Channel wire.Channel
	// Usable is empty for a radio that another program sets up.
	Usable Channels
}

// Channels is a set of Wi-Fi channels.
type Channels uint64

// ChannelsOf returns the set of one channel. Those of the 5 GHz band, from 36 on, are at least four apart.
func ChannelsOf(c wire.Channel) Channels {
	const last2GHz, first5GHz = 14, 36
	if c <= last2GHz {
		return 1 << c
	}
	return 1 << (last2GHz + 1 + (c-first5GHz)/4)
}

// Has reports whether a channel is in the set.
func (set Channels) Has(c wire.Channel) bool { return set&ChannelsOf(c) != 0 }

const (
	reportHeadSize = len(wire.OrderID{}) + 1 + 8
	radioSize      = 1 + 8
)

// Append encodes the report.
func (r Report) Append(b []byte) []byte {
	b = binary.BigEndian.AppendUint64(append(append(b, r.Order[:]...), byte(r.Progress)), r.Revocations)
	for _, radio := range r.Radios[:min(len(r.Radios), MaxRadios)] {
		b = binary.BigEndian.AppendUint64(append(b, byte(radio.Channel)), uint64(radio.Usable))
	}
	return b
}

// ParseReport reads a report. It fails for that of a node which follows no orders.
func ParseReport(b []byte) (r Report, ok bool) {
	if len(b) < reportHeadSize {
		return r, false
	}
	n := copy(r.Order[:], b)
	r.Progress, r.Revocations = Progress(b[n]), binary.BigEndian.Uint64(b[n+1:])
	for b = b[reportHeadSize:]; len(b) >= radioSize && len(r.Radios) < MaxRadios; b = b[radioSize:] {
		r.Radios = append(r.Radios, Radio{wire.Channel(b[0]), Channels(binary.BigEndian.Uint64(b[1:]))})
	}
	return r, true
}
