//go:build netns

package netns

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"castor/internal/lab/traffic"
)

// pair is a sender and a receiver, by name.
type pair struct{ from, to string }

// delivery is the fate of one datagram at one receiver.
type delivery struct {
	pair
	// sent counts from the ledger's start.
	sent, delay time.Duration
	arrived     bool
}

// ledger sends numbered datagrams, and notes when each arrives where.
type ledger struct {
	t     *testing.T
	start time.Time

	mu sync.Mutex
	// datagrams holds the deliveries that each number is owed.
	datagrams [][]delivery
}

func newLedger(t *testing.T) *ledger { return &ledger{t: t, start: time.Now()} }

// listen notes what a node's socket gets, until that is closed.
func (l *ledger) listen(name string, socket *traffic.Socket) {
	go socket.Serve(func(payload []byte) {
		l.mu.Lock()
		defer l.mu.Unlock()
		owed := l.datagrams[binary.BigEndian.Uint32(payload)]
		if i := slices.IndexFunc(owed, func(d delivery) bool { return d.to == name && !d.arrived }); i >= 0 {
			owed[i].arrived, owed[i].delay = true, time.Since(l.start)-owed[i].sent
		}
	})
}

// send sends one datagram, which the receivers should get.
func (l *ledger) send(from string, socket *traffic.Socket, to netip.AddrPort, size int, receivers ...string) {
	var owed []delivery
	for _, name := range receivers {
		owed = append(owed, delivery{pair: pair{from, name}, sent: time.Since(l.start)})
	}
	payload := make([]byte, size)
	l.mu.Lock()
	binary.BigEndian.PutUint32(payload, uint32(len(l.datagrams)))
	l.datagrams = append(l.datagrams, owed)
	l.mu.Unlock()
	if err := socket.Send(to, string(payload)); err != nil {
		l.t.Error(err)
	}
}

// repeat has senders take turns for a while, so that each sends once a period.
func (l *ledger) repeat(period, duration time.Duration, senders ...func()) {
	gap, start := period/time.Duration(len(senders)), time.Now()
	for i := range int(duration / gap) {
		time.Sleep(time.Until(start.Add(time.Duration(i) * gap)))
		senders[i%len(senders)]()
	}
}

func (l *ledger) deliveries() []delivery {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Concat(l.datagrams...)
}

// share returns the part of the datagrams sent from one time until another that came within a limit.
func (l *ledger) share(from, until, limit time.Duration) float64 {
	var sent, came float64
	for _, d := range l.deliveries() {
		if d.sent >= from && d.sent < until {
			if sent++; d.arrived && d.delay <= limit {
				came++
			}
		}
	}
	return came / max(sent, 1)
}

// firstArrivals returns when each pair that has worked first did so, in order.
func (l *ledger) firstArrivals() (times []time.Duration) {
	first := map[pair]time.Duration{}
	for _, d := range l.deliveries() {
		if at, worked := first[d.pair]; d.arrived && (!worked || d.sent+d.delay < at) {
			first[d.pair] = d.sent + d.delay
		}
	}
	for _, at := range first {
		times = append(times, at)
	}
	slices.Sort(times)
	return times
}
