package radio

import (
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"castor/internal/wire"
)

var neighbour, bystander = wire.MAC{2, 1}, wire.MAC{2, 2}

func unicastFrom(from wire.MAC, kind wire.MessageType) []byte {
	message := []byte{byte(kind), 0, 0}
	frame := wire.AppendUnicastHeader(nil, wire.MAC{2, 9}, from, wire.KindControl, 1, 1, len(message))
	return append(append(frame, message...), make([]byte, wire.UnicastTagSize)...)
}

// In a story, x is a reported failure and + a success. The neighbour sends an ACK at A,
// and another frame at h. A dot lets a second pass, and M a minute.
func TestFailuresAreIgnoredOnlyOnceACKsHaveRefutedThem(t *testing.T) {
	for _, c := range []struct {
		name, story string
		believed    bool
	}{
		{"a link breaks", "+A+Axxxxxxxxxxxx.xxxxx", true},
		{"a link breaks, with ACKs still on their way", "+xxxxxAxxxxxxxxxx", true},
		{"a link comes and goes", "xxxxxx.+Axxxxxx.+Axxxxxx.+A", true},
		{"a link is one-way", "xxxxxhxxxxxhxxxxxh", true},
		{"a link is lossy", "xx+Axxxx+Axxxx+Axx+A", true},
		{"two slips, far apart", "xxxxxAMMxxxxxA", true},
		{"all is reported lost", "xAxAxAxAxAxAxAxAxAxA", false},
		{"all of a ping's tries are reported lost", "xxxxx.Axxxxx.A", false},
		{"reports time out in batches", "+Axxxxxxxx+A.+Axxxxxxxx+A", false},
		{"the driver keeps lying", "xxxxxAxxxxxAMMMMMMMMxxxxxAMMMMMMMM", false},
		{"the driver has recovered", "xxxxxAxxxxxAMMMMMMMMMM", true},
	} {
		warnings, now := 0, time.Unix(1, 0)
		judge := reportJudge{onDistrust: func(wire.MAC) { warnings++ }}
		for _, event := range c.story {
			switch now = now.Add(time.Millisecond); event {
			case 'x':
				judge.failed(now, neighbour)
			case '+':
				judge.delivered(neighbour)
			case 'A':
				judge.heard(now, unicastFrom(neighbour, wire.TypeACK))
			case 'h':
				judge.heard(now, unicastFrom(neighbour, wire.TypePoll))
				judge.heard(now, unicastFrom(bystander, wire.TypeACK))
			case '.':
				now = now.Add(time.Second)
			case 'M':
				now = now.Add(time.Minute)
			}
		}
		if got := judge.failed(now, neighbour); got != c.believed || !judge.failed(now, bystander) || warnings > 1 || !got && warnings == 0 {
			t.Errorf("%s: believed %t, after %d warnings", c.name, got, warnings)
		}
	}
}

func TestSuspectsAreBounded(t *testing.T) {
	var judge reportJudge
	for i := range 10 * maxSuspects {
		judge.failed(time.Unix(1, 0), wire.MAC{2, byte(i), byte(i >> 8)})
	}
	if len(judge.suspects) != maxSuspects {
		t.Errorf("%d suspects", len(judge.suspects))
	}
}

func TestSocketHoldsBackWhatTheACKsThatItReceivesRefute(t *testing.T) {
	a, b := inRange(t)
	report := func(value uint32) bool {
		return a.isFailure(b.link.MAC, controlMessage(unix.SOL_SOCKET, unix.SCM_WIFI_STATUS, value))
	}
	report(1)
	ack := unicastFrom(b.link.MAC, wire.TypeACK)
	copy(ack, a.link.MAC[:])
	for range 2 {
		for range alarmRun {
			if !report(0) {
				t.Fatal("a failure was ignored too soon")
			}
		}
		b.Send([][]byte{ack})
		for deadline := time.Now().Add(patience); a.Receive([][]byte{make([]byte, 100)}) == 0; time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal("the ACK did not arrive")
			}
		}
	}
	if report(0) {
		t.Error("the driver is still believed")
	}
}

func TestTransmitStatusCanBeTurnedOffAndOn(t *testing.T) {
	a, _ := inRange(t)
	for _, wanted := range []bool{false, true} {
		a.reportsStatus = true
		a.AskForStatus(wanted)
		asked, err := unix.GetsockoptInt(a.fd, unix.SOL_SOCKET, unix.SO_WIFI_STATUS)
		if must(t, err); (asked != 0) != wanted || a.ReportsStatus() != wanted {
			t.Errorf("wanted %t: the option is %d, and the socket says %t", wanted, asked, a.ReportsStatus())
		}
	}
}
