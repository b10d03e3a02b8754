package reconcile

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"castor/internal/host/problem"
)

// bout has a mender keep one item, in a pass every 250 ms.
type bout struct {
	mender
	text  strings.Builder
	mends []time.Time
	err   error
}

func newBout() *bout {
	b := &bout{}
	b.mender = mender{log: slog.New(slog.NewTextHandler(&b.text, nil)), records: map[string]*record{}, now: time.Unix(0, 0)}
	return b
}

func (b *bout) run(duration time.Duration, fault string) {
	for end := b.now.Add(duration); b.now.Before(end); {
		b.begin(b.now.Add(250 * time.Millisecond))
		b.keep(item{check: problem.Device, subject: "it", fault: fault, remedy: "help", mend: func() error {
			b.mends = append(b.mends, b.now)
			return b.err
		}})
		b.end()
	}
}

func TestAFightIsSlowQuietAndNamed(t *testing.T) {
	b := newBout()
	b.run(time.Hour, "was down")
	for i := 1; i < len(b.mends); i++ {
		if gap := b.mends[i].Sub(b.mends[i-1]); gap > 2*time.Second || i > contestedMends && gap < time.Second {
			t.Fatalf("mend %d came after %v", i, gap)
		}
	}
	log := b.text.String()
	if strings.Count(log, "\n") != contestedMends || strings.Count(log, "keeps changing") != 1 || len(b.problems()) != 1 {
		t.Errorf("the problems are %v, and the log:\n%s", b.problems(), log)
	}
	if b.run(contestWindow, ""); len(b.problems()) > 0 || b.due(b.now.Add(time.Hour)) {
		t.Errorf("after the fight: %v", b.problems())
	}
}

func TestAFailureIsRetriedAndLoggedOnce(t *testing.T) {
	b := newBout()
	b.err = errors.New("refused")
	b.run(time.Minute, "was down")
	found := b.problems()
	if len(b.mends) != 40 || strings.Count(b.text.String(), "\n") != 1 || len(found) != 1 || found[0].Severity != problem.Error || found[0].Remedy != "help" {
		t.Errorf("%d tries, the problems %v, and the log:\n%s", len(b.mends), found, &b.text)
	}
	if !b.due(b.now.Add(mendGap)) {
		t.Error("no retry is due")
	}
	if b.run(time.Second, ""); len(b.problems()) > 0 {
		t.Errorf("once it holds: %v", b.problems())
	}
}
