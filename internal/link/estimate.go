package link

import (
	"math"
	"time"

	"castor/internal/base/mono"
)

// A link's airtime is how long a typical frame is expected to take, retries included. It starts from
// what an idle link shows, its signal and its beacons, and moves to what the link's own frames measure.
const (
	// cableHop and ofdmHop are what a frame costs besides its bits. The first only makes fewer hops cheaper.
	cableHop = 50 * time.Microsecond
	ofdmHop  = 300 * time.Microsecond

	// A radio's rate control needs warmFrames, at most coolAfter apart, before its rate says anything.
	warmFrames = 32
	coolAfter  = time.Second
	// A radio's measurement fades over measuredLife, as nodes move.
	measuredLife = time.Minute
	// These are the inverse weights of a rate that the driver has told, and of a poll that was timed. Those are rarer.
	toldWeight, timedWeight = 16, 8
)

// estimate is what is known of a link's cost.
type estimate struct {
	medium medium
	// airtime is the result, as of the last appraisal.
	airtime time.Duration
	// signal is the driver's in dBm, averaged over beacons, or zero.
	signal float64
	// signals counts its samples, up to their weight.
	signals int
	// stated is the cost that the neighbour's operator has given its port, or zero.
	stated time.Duration

	// measured is the airtime that this node's own frames have shown, last at measuredAt. It is zero until they have.
	measured   time.Duration
	measuredAt mono.Time
	// run counts the frames up to usedAt that have followed each other without a pause.
	run    int
	usedAt mono.Time

	// beacons are the neighbour's broadcasts that this node has missed, and frames this node's unicasts that a cable has lost.
	beacons, frames lossShare
	// countedAt is when a receipt last added to frames.
	countedAt mono.Time
}

// lossShare is a share of losses, in which older ones count for less.
type lossShare struct{ lost, all float64 }

// lossMemory is how many frames a lossShare stands for, and unseenFrames how many it assumes to have arrived before the first.
const lossMemory, unseenFrames = 64, 2

// The conversions here and below forbid fused arithmetic, whose rounding differs between processors.
func (l *lossShare) add(lost, all float64) {
	keep := max(1-all/lossMemory, 0)
	l.lost, l.all = float64(l.lost*keep)+lost, float64(l.all*keep)+all
}

func (l lossShare) value() float64 { return l.lost / (l.all + unseenFrames) }

// noteBeacons takes a broadcast, and the missed ones before it. Those of a burst count for little: they are floods, which collide.
func (n *Neighbor) noteBeacons(now mono.Time, missed uint64) {
	const burstWeight = 1.0 / 8
	count, weight := float64(min(missed, maxMissed)), 1.0
	if now.Sub(n.broadcastAt) < time.Duration(count+1)*n.interval/2 {
		weight = burstWeight
	}
	n.estimate.beacons.add(float64(weight*count), float64(weight*(count+1)))
	n.broadcastAt = now
}

// noteFrame takes a unicast that is being sent. On a busy channel, collisions lower the rate of any link.
func (t *Table) noteFrame(now mono.Time, n *Neighbor) {
	e := &n.estimate
	if now.Sub(e.usedAt) > coolAfter {
		e.run = 0
	}
	if e.run, e.usedAt = e.run+1, now; e.medium == openRadio && e.warm() && e.run%4 == 0 && !t.Busy() {
		if rate := t.rate(n.port, n.mac); rate > 0 {
			t.measure(now, n, rate.unicastTime(), toldWeight)
		}
	}
}

func (e *estimate) warm() bool { return e.run >= warmFrames }

// measure takes one of a radio's samples of airtime.
func (t *Table) measure(now mono.Time, n *Neighbor, sample, weight time.Duration) {
	e := &n.estimate
	old := t.frameTime(now, n)
	e.measured, e.measuredAt = old+(min(sample, 2*old)-old)/weight, now
	t.appraise(now, n)
}

// appraise brings a link's airtime up to date.
func (t *Table) appraise(now mono.Time, n *Neighbor) {
	e := &n.estimate
	if e.medium = t.mediumOf(n); e.signal == 0 {
		t.noteSignal(n)
	}
	e.airtime = t.frameTime(now, n)
	if t.policy.Loss && e.medium != openRadio { // a driver tells more than the few beacons can
		e.airtime = min(e.withLosses(), MaxCost)
	}
}

// Any link loses a few beacons to collisions, and routes must not follow that noise.
const chanceLosses = 1.5

// withLosses adds the retries. On a radio a frame's ACK must arrive too. On a cable each retry waits for a receipt.
func (e *estimate) withLosses() time.Duration {
	if e.medium == cable {
		return withRetries(e.airtime, e.frames.value())
	}
	arrives := 1 - e.beaconLoss()
	return time.Duration(float64(e.airtime) / (arrives * arrives))
}

func withRetries(airtime time.Duration, loss float64) time.Duration {
	return airtime + time.Duration(float64(airtime+2*receiptTime.Floor)*loss/(1-loss))
}

func (e *estimate) beaconLoss() float64 {
	return lossShare{max(e.beacons.lost-chanceLosses, 0), e.beacons.all}.value()
}

// loss is what an operator is shown. It goes by receipts while they come and have covered enough frames. On an idle link
// their word fades, and the beacons' counts, so that a link which has since worsened or been mended shows it.
func (e *estimate) loss(now mono.Time) float64 {
	const fresh, forgotten = 10 * time.Second, 2 * time.Minute
	sinceReceipt := now.Sub(e.countedAt)
	switch {
	case e.frames.all < lossMemory/4:
		return e.beaconLoss()
	case sinceReceipt < fresh:
		return e.frames.value()
	}
	return max(e.beaconLoss(), e.frames.value()*float64(forgotten-sinceReceipt)/float64(forgotten))
}

// frameTime returns the airtime of one attempt.
func (t *Table) frameTime(now mono.Time, n *Neighbor) time.Duration {
	e := &n.estimate
	if e.medium == cable {
		return cableHop + e.measured
	}
	expected := assumedRate.unicastTime()
	if e.signal != 0 {
		expected = ofdmHop + rateAt(e.signal).bitTime(typical)
	} else if rate := t.rate(n.port, n.mac); rate > 0 {
		expected = rate.unicastTime()
	}
	if left := measuredLife - now.Sub(e.measuredAt); e.measured > 0 && left > 0 {
		return expected + time.Duration(float64(e.measured-expected)*float64(left)/float64(measuredLife))
	}
	return expected
}

// assumedRate stands in for that of a radio whose driver tells nothing.
const assumedRate BitRate = 11

// unicastTime returns the airtime of a typical frame. 802.11b's rates have a long preamble.
func (r BitRate) unicastTime() time.Duration {
	if r < 6 || r == 11 {
		return macACKTime + r.airtime(typical)
	}
	return ofdmHop + r.bitTime(typical)
}

// noteSignal smooths the driver's average further. On a link in use that spans only milliseconds, and so follows each fade.
func (t *Table) noteSignal(n *Neighbor) {
	const weight = 4
	if e, dBm := &n.estimate, float64(t.signal(n.port, n.mac)); dBm == 0 {
		e.signal, e.signals = 0, 0
	} else {
		e.signals = min(e.signals+1, weight)
		e.signal += (dBm - e.signal) / float64(e.signals)
	}
}

// rateAt returns what 802.11g achieves at a signal, with a margin for fading: 1 Mbit/s at the
// noise, and twice that for every 3 dB, up to its fastest.
func rateAt(dBm float64) BitRate {
	const noise, fastest = -92, 54
	doublings, rest := math.Modf(min(max(dBm-noise, 0), 24) / 3)
	return min(BitRate(math.Ldexp(1+rest, int(doublings))), fastest)
}
