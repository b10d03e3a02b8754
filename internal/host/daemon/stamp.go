package daemon

import (
	"context"
	"time"

	"castor/internal/operator/store"
	"castor/internal/wire"
)

// Stamps number this node's signed PKTs, and others take a lower one for a replay. So the
// stored stamp is stampLead ahead when it is written, and is renewed with half of that left.
// A power cut then can't set the stamps back, and flash is written only twice a day.
const stampLead = 24 * time.Hour

// recallStamp starts from the stored stamp or the time of day, whichever is later. Either
// may be missing, and the node routes without both.
func (d *daemon) recallStamp() {
	stored, err := store.LoadStamp(d.Layout)
	if err != nil {
		d.log.Warn("stored stamp ignored, and replaced", "error", err)
	}
	d.node.RaiseStamp(d.started, max(stored, stampOf(time.Now())))
	nudge(d.memory.changed)
}

func stampOf(t time.Time) wire.Seq { return wire.FirstStamp + wire.Ticks(t.Sub(time.Unix(0, 0))) }

func (d *daemon) saveStamp() error {
	stamp, err := ask(context.Background(), d.loop, d.node.Stamp)
	if err != nil || stamp+wire.Ticks(stampLead/2) < d.memory.stamp {
		return err
	}
	stamp += wire.Ticks(stampLead)
	if err = store.SaveStamp(d.Layout, stamp); err == nil {
		d.memory.stamp = stamp
	}
	return err
}
