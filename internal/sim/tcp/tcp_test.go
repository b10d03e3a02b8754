package tcp

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/event"
)

const oneWay = 25 * time.Millisecond

var (
	server = netip.MustParseAddrPort("10.0.0.1:80")
	client = netip.MustParseAddrPort("10.0.0.2:49152")
)

// link is one direction of a bottleneck, with a queue that drops at its tail.
type link struct {
	loop        *event.Loop
	random      *rand.Rand
	rate        float64 // bits a second
	queue       int     // packets
	loss, twice float64
	jitter      time.Duration
	drop        func(segment) bool
	arrive      func(packet []byte)

	queued  int
	idle    mono.Time
	offered []mono.Time
}

func (l *link) send(packet []byte) {
	l.offered = append(l.offered, l.loop.Now())
	if s, _ := parse(packet); l.drop != nil && l.drop(s) || l.queued == l.queue || l.random.Float64() < l.loss {
		return
	}
	l.queued++
	l.idle = max(l.idle, l.loop.Now()).Add(time.Duration(float64(8*len(packet)) / l.rate * float64(time.Second)))
	l.loop.At(l.idle, func() {
		l.queued--
		l.propagate(packet)
		if l.random.Float64() < l.twice {
			l.propagate(packet)
		}
	})
}

func (l *link) propagate(packet []byte) {
	l.loop.After(oneWay+time.Duration(l.random.Float64()*float64(l.jitter)), func() {
		lent := slices.Clone(packet)
		l.arrive(lent)
		clear(lent)
	})
}

// download is a connection that starts at time zero.
type download struct {
	loop       event.Loop
	data, acks link
	sender     *Sender
	receiver   *Receiver
	delivered  int
}

func newDownload(seed uint64, rate float64, queue int) *download {
	d := &download{}
	d.data = link{loop: &d.loop, random: rand.New(rand.NewPCG(seed, 0)), rate: rate, queue: queue}
	d.acks = d.data
	d.sender = NewSender(&d.loop, End{server, d.data.send}, client)
	d.receiver = NewReceiver(&d.loop, End{client, d.acks.send}, server, func(bytes int) { d.delivered += bytes })
	d.data.arrive, d.acks.arrive = d.receiver.HandlePacket, d.sender.HandlePacket
	d.loop.At(0, d.sender.Start)
	return d
}

// run lets time pass, and returns the goodput meanwhile in bits a second.
func (d *download) run(period time.Duration) float64 {
	before := d.delivered
	d.loop.RunUntil(d.loop.Now().Add(period))
	return float64(8*(d.delivered-before)) / period.Seconds()
}

func TestADownloadFillsTheBottleneck(t *testing.T) {
	for rate, queue := range map[float64]int{200e3: 10, 2e6: 12, 10e6: 50} {
		if share := newDownload(1, rate, queue).run(time.Minute) / rate; share < 0.9 || share > 1 {
			t.Errorf("the goodput is %.2f of %v bit/s", share, rate)
		}
	}
}

func TestTheReceiveWindowLimitsAFastPath(t *testing.T) {
	want := 8 * receiveWindow / (2 * oneWay).Seconds()
	if got := newDownload(1, 1e9, 1000).run(10 * time.Second); got < 0.9*want || got > want {
		t.Errorf("the goodput is %.0f bit/s, want just under %.0f", got, want)
	}
}

func TestGoodputUnderRandomLossFollowsMathis(t *testing.T) {
	for _, loss := range []float64{0.002, 0.005, 0.01, 0.02} {
		d := newDownload(1, 100e6, 1000)
		d.data.loss = loss
		mathis := 8 * SegmentSize / (2 * oneWay).Seconds() * math.Sqrt(1.5/loss)
		ratio := d.run(2*time.Minute) / mathis
		t.Logf("loss %v: %.2f of the formula", loss, ratio)
		if ratio < 0.7 || ratio > 1.2 {
			t.Errorf("at a loss of %v the goodput is %.2f of the formula's", loss, ratio)
		}
	}
}

func TestSlowStartBeginsWithTenSegmentsAndDoubles(t *testing.T) {
	d := newDownload(1, 1e9, 1000)
	d.run(oneWay + oneWay/2)
	for _, want := range []int{0, 10, 30, 70} {
		if got := d.delivered / SegmentSize; got != want {
			t.Errorf("at %v, %d segments have come, want %d", d.loop.Now().Sub(0), got, want)
		}
		d.run(2 * oneWay)
	}
}

func TestASYNIsRepeatedEverMoreSlowlyAndForEver(t *testing.T) {
	d := newDownload(1, 1e6, 20)
	d.acks.loss = 1
	d.run(200 * time.Second)
	var seconds []float64
	for _, at := range d.data.offered {
		seconds = append(seconds, at.Sub(0).Seconds())
	}
	if want := []float64{0, 1, 3, 7, 15, 31, 63, 123, 183}; !slices.Equal(seconds, want) {
		t.Errorf("SYNs at %v s, want %v", seconds, want)
	}
	d.acks.loss = 0
	if d.run(time.Minute) == 0 {
		t.Error("nothing came once the path was there")
	}
}

func TestSeveralLossesInAWindowCostOneHalvingAndNoTimeout(t *testing.T) {
	d := newDownload(1, 100e6, 1000)
	sent := map[uint32]int{}
	losses := []uint32{sequence(500), sequence(503), sequence(504), sequence(520), sequence(540)}
	d.data.drop = func(s segment) bool {
		sent[s.seq] += s.length / SegmentSize
		return sent[s.seq] == 1 && slices.Contains(losses, s.seq)
	}
	d.run(time.Second)
	for seq, times := range sent {
		if (times == 2) != slices.Contains(losses, seq) || times > 2 {
			t.Errorf("sequence number %d was sent %d times", seq, times)
		}
	}
	if w := d.sender.window; w.ssthresh != windowSegments/2 || w.cwnd < w.ssthresh {
		t.Errorf("the window is %+v, want it halved once from %d", w, windowSegments)
	}
}

func TestADownloadBacksOffInAnOutageAndResumes(t *testing.T) {
	const rate = 2e6
	d := newDownload(1, rate, 12)
	d.run(5 * time.Second)
	d.data.loss = 1
	d.run(150 * time.Millisecond)
	before := len(d.data.offered)
	d.run(10 * time.Second)
	probes := d.data.offered[before:]
	if len(probes) != 5 {
		t.Fatalf("probes at %v, want the five that a timeout from 200 ms allows", probes)
	}
	for i := range probes[2:] {
		if probes[i+2].Sub(probes[i+1]) != 2*probes[i+1].Sub(probes[i]) {
			t.Errorf("probes at %v, want each wait to double", probes)
		}
	}
	d.data.loss = 0
	d.run(5 * time.Second)
	if share := d.run(10*time.Second) / rate; share < 0.9 {
		t.Errorf("after the outage the goodput is %.2f of the link", share)
	}
}

func TestEachByteIsDeliveredOnceDespiteLossReorderingAndDuplicates(t *testing.T) {
	for seed := range uint64(20) {
		d := newDownload(seed, 2e6, 20)
		for _, l := range []*link{&d.data, &d.acks} {
			l.loss, l.twice, l.jitter = 0.03, 0.2, 60*time.Millisecond
		}
		arrived := map[uint32]bool{}
		inOrder := int64(0)
		d.data.arrive = func(packet []byte) {
			if s, _ := parse(packet); s.length > 0 {
				arrived[s.seq] = true
			}
			for arrived[sequence(inOrder)] {
				inOrder++
			}
			d.receiver.HandlePacket(packet)
			if int64(d.delivered) != inOrder*SegmentSize {
				t.Fatalf("seed %d: %d bytes delivered of %d segments in order", seed, d.delivered, inOrder)
			}
		}
		d.run(20 * time.Second)
		if goodput := d.run(20 * time.Second); goodput < 100e3 {
			t.Errorf("seed %d: the download has stalled at %.0f bit/s", seed, goodput)
		}
	}
}

func TestEverySecondSegmentIsAcknowledgedAndALoneOneLater(t *testing.T) {
	var loop event.Loop
	var acks []time.Duration
	r := NewReceiver(&loop, End{client, func([]byte) { acks = append(acks, loop.Now().Sub(0)) }}, server, func(int) {})
	r.HandlePacket(segment{from: server, to: client, flags: flagSYN}.packet())
	for i, n := range []int64{0, 1, 2, 4, 3, 3, 5} {
		loop.RunUntil(mono.Time(i+1) * mono.Time(time.Millisecond))
		r.HandlePacket(segment{from: server, to: client, flags: flagACK, seq: sequence(n), length: SegmentSize}.packet())
	}
	loop.RunUntil(mono.Time(time.Second))
	const ms = time.Millisecond
	if want := []time.Duration{0, 2 * ms, 4 * ms, 5 * ms, 6 * ms, 47 * ms}; !slices.Equal(acks, want) {
		t.Errorf("ACKs at %v, want %v", acks, want)
	}
}

func TestPacketsOfOtherConnectionsChangeNothing(t *testing.T) {
	quiet, disturbed := newDownload(1, 2e6, 12), newDownload(1, 2e6, 12)
	copyAsStranger := func(handle func([]byte)) func(segment) bool {
		return func(s segment) bool {
			otherPort, otherHost := s, s
			otherPort.to = netip.AddrPortFrom(s.to.Addr(), 9)
			otherHost.from = netip.AddrPortFrom(netip.MustParseAddr("10.0.0.3"), s.from.Port())
			handle(otherPort.packet())
			handle(otherHost.packet())
			handle(s.packet()[:30])
			return false
		}
	}
	disturbed.data.drop = copyAsStranger(disturbed.receiver.HandlePacket)
	disturbed.acks.drop = copyAsStranger(disturbed.sender.HandlePacket)
	if quiet.run(5*time.Second) != disturbed.run(5*time.Second) || !slices.Equal(quiet.data.offered, disturbed.data.offered) {
		t.Error("the download took another course")
	}
}

func TestAStoppedSenderIsSilent(t *testing.T) {
	d := newDownload(1, 2e6, 12)
	d.run(time.Second)
	d.sender.Stop()
	before := len(d.data.offered)
	d.run(time.Minute)
	if more := len(d.data.offered) - before; before == 0 || more > 0 {
		t.Errorf("%d packets before Stop and %d after", before, more)
	}
}
