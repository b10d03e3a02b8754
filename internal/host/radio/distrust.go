package radio

import (
	"slices"
	"time"

	"castor/internal/wire"
)

const (
	// alarmRun failures in a row make the core give up even a good link.
	alarmRun = 5
	// alarmEcho is how long an alarm can still be refuted after the driver's next success.
	alarmEcho = 100 * time.Millisecond
	// A second refuted alarm within strikeMemory has a station's failures ignored for distrustTime.
	strikeMemory = time.Minute
	distrustTime = 10 * time.Minute
	// maxSuspects is the most stations that mac80211 keeps in IBSS.
	maxSuspects = 128
)

// reportJudge keeps a driver's false reports of lost frames from breaking good links. Some
// drivers, mt76's among them, report a failure when they have merely lost track of a frame.
//
// An alarm is a run of failures toward one station. A Castor ACK from that station refutes
// it, since it shows that our frames arrive, which no other frame does: a link may be
// one-way. Frames are not authenticated here, but a forger only takes a shortcut away
// from one link, whose failure the core then finds by its timeouts.
type reportJudge struct {
	// suspects have had a failure, and are in the order of their latest.
	suspects []suspect
	// onDistrust, unless it is nil, is told when a station's failures begin to be ignored.
	onDistrust func(wire.MAC)
}

type suspect struct {
	mac wire.MAC
	// run counts the failures since the last success.
	run int
	// These are zero for never.
	alarmed, refuted, distrusted time.Time
}

func within(span time.Duration, then, now time.Time) bool {
	return !then.IsZero() && now.Sub(then) < span
}

func (j *reportJudge) find(mac wire.MAC) int {
	return slices.IndexFunc(j.suspects, func(s suspect) bool { return s.mac == mac })
}

// failed takes the report of a lost frame, and tells whether to believe it.
func (j *reportJudge) failed(now time.Time, to wire.MAC) bool {
	s := suspect{mac: to}
	if at := j.find(to); at >= 0 {
		s = j.suspects[at]
		j.suspects = slices.Delete(j.suspects, at, at+1)
	} else if len(j.suspects) == maxSuspects {
		j.suspects = slices.Delete(j.suspects, 0, 1)
	}
	if s.run = min(s.run+1, alarmRun); s.run == alarmRun {
		s.alarmed = now
	}
	j.suspects = append(j.suspects, s)
	return !within(distrustTime, s.distrusted, now)
}

func (j *reportJudge) delivered(to wire.MAC) {
	if at := j.find(to); at >= 0 {
		j.suspects[at].run = 0
	}
}

// heard looks for a refutation in a frame that has arrived.
func (j *reportJudge) heard(now time.Time, frame []byte) {
	f, err := wire.ParseFrame(frame)
	at := j.find(f.From)
	if err != nil || at < 0 {
		return
	}
	s := &j.suspects[at]
	if s.run < alarmRun && !within(alarmEcho, s.alarmed, now) || !carriesACK(f) {
		return
	}
	if known := within(distrustTime, s.distrusted, now); known || within(strikeMemory, s.refuted, now) {
		if s.distrusted = now; !known && j.onDistrust != nil {
			j.onDistrust(s.mac)
		}
	}
	s.run, s.alarmed, s.refuted = 0, time.Time{}, now
}

func carriesACK(f wire.Frame) bool {
	if f.Kind != wire.KindData && f.Kind != wire.KindControl {
		return false
	}
	u, err := wire.ParseUnicast(f)
	if err != nil {
		return false
	}
	for m, rest, err := wire.NextMessage(u.Messages); err == nil; m, rest, err = wire.NextMessage(rest) {
		if m.Type() == wire.TypeACK {
			return true
		}
	}
	return false
}
