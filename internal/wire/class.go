package wire

// Class is how urgent a PKT is. The four are Wi-Fi's access categories. Nothing vouches for it.
type Class uint8

// The classes.
const (
	BestEffort Class = iota
	Background
	Video
	Voice
	NumClasses
)

// A PKT's first byte has its class above its reach.
const (
	classShift = 6
	// MaxReach is the most that fits.
	MaxReach = 1<<classShift - 1
)

// RealTime reports whether the class is for packets that are of no use late.
func (c Class) RealTime() bool { return c >= Video }

// ClassOfDSCP follows RFC 8325, but for the code points that older programs use for calls and for bulk.
func ClassOfDSCP(dscp uint8) Class {
	const lowerEffort, cs1, cs3, cs5, voiceAdmit, expedited, cs6, cs7 = 1, 8, 24, 40, 44, 46, 48, 56
	switch {
	case dscp == lowerEffort || dscp == cs1:
		return Background
	case dscp == voiceAdmit || dscp == expedited || dscp == cs6 || dscp == cs7:
		return Voice
	case cs3 <= dscp && dscp <= cs5:
		return Video
	}
	return BestEffort
}

// Class returns that of a PKT message, of which the head will do. Any other message is BestEffort.
func (m Message) Class() Class {
	if len(m) <= MessageHeaderSize || m.Type() != TypePKT && m.Type() != TypeShortPKT && m.Type() != TypeSignedPKT || m.IsFlood() {
		return BestEffort
	}
	return Class(m[MessageHeaderSize] >> classShift)
}

// ClassOfFrame returns the class in which a radio should send a frame: that of its most urgent PKT.
// Frames of ACKs are small, and go ahead of data, since a late ACK looks like a loss.
func ClassOfFrame(frame []byte) Class {
	f, err := ParseFrame(frame)
	if err != nil || f.Kind != KindData && f.Kind != KindControl {
		return BestEffort
	}
	u, err := ParseUnicast(f)
	if err != nil || len(u.Messages) == 0 {
		return BestEffort
	}
	urgent, background := BestEffort, f.Kind == KindData
	for m, rest, err := NextMessage(u.Messages); err == nil; m, rest, err = NextMessage(rest) {
		if f.Kind == KindControl && (m.Type() == TypeACK || m.Type() == TypeShortACKs) {
			return Video
		}
		if m.Class().RealTime() {
			urgent = max(urgent, m.Class())
		}
		background = background && (m.Class() == Background || m.Type() == TypePoll)
	}
	if background {
		return Background
	}
	return urgent
}
