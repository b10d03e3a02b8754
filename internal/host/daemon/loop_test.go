package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"castor/internal/base/mono"
	"castor/internal/host/radio"
	"castor/internal/wire"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fakeQueue is a socket or a device that is always ready.
type fakeQueue struct {
	fd, waiting, failed int
	sent, batches       int
	err                 error
	// classes holds those that it was set to.
	classes []wire.Class
}

func newFakeQueue(t *testing.T) *fakeQueue {
	t.Helper()
	fd, err := unix.Eventfd(1, unix.EFD_CLOEXEC)
	must(t, err)
	t.Cleanup(func() { must(t, unix.Close(fd)) })
	return &fakeQueue{fd: fd}
}

func take(from *int, batch [][]byte) int {
	count := min(*from, len(batch))
	*from -= count
	for i := range count {
		batch[i] = batch[i][:100]
	}
	return count
}

func (q *fakeQueue) Fd() int                        { return q.fd }
func (q *fakeQueue) Receive(batch [][]byte) int     { return take(&q.waiting, batch) }
func (q *fakeQueue) Undelivered(batch [][]byte) int { return take(&q.failed, batch) }
func (q *fakeQueue) Send(batch [][]byte)            { q.sent, q.batches = q.sent+len(batch), q.batches+1 }
func (q *fakeQueue) TakeLosses() radio.Losses       { return radio.Losses{QueueFull: 7} }
func (q *fakeQueue) ReportsStatus() bool            { return false }
func (q *fakeQueue) Write([]byte)                   { q.sent++ }
func (q *fakeQueue) Flush() int                     { q.batches++; return 0 }
func (q *fakeQueue) SetClass(c wire.Class)          { q.classes = append(q.classes, c) }
func (q *fakeQueue) Backlog() int                   { return 0 }
func (q *fakeQueue) Close() error                   { return nil }

var anyPacket = make([]byte, 100)

func (q *fakeQueue) Read(enough int, deliver func([]byte)) error {
	for ; enough > 0 && q.waiting > 0; enough, q.waiting = enough-1, q.waiting-1 {
		deliver(anyPacket)
	}
	return q.err
}

// fakeCore hands frames to the host, and floods the host's packets on two ports.
type fakeCore struct {
	out   *loop
	calls []string
}

func (c *fakeCore) note(words ...any) { c.calls = append(c.calls, fmt.Sprint(words...)) }

func (c *fakeCore) SetPort(_ mono.Time, port wire.Port, _ wire.MAC, mtu int) {
	c.note("set ", port, mtu)
}

func (c *fakeCore) SetPortCost(_ mono.Time, port wire.Port, cost time.Duration) {
	c.note("cost ", port, cost)
}
func (c *fakeCore) RemovePort(_ mono.Time, port wire.Port)             { c.note("remove ", port) }
func (c *fakeCore) HandleFrame(_ mono.Time, _ wire.Port, frame []byte) { c.out.Packet(frame) }
func (c *fakeCore) HandleUndelivered(_ mono.Time, port wire.Port, _ []byte) {
	c.note("undelivered ", port)
}
func (c *fakeCore) Advance(mono.Time) mono.Time { return mono.Never }
func (c *fakeCore) Rediscover(mono.Time)        { c.note("rediscover") }

func (c *fakeCore) HandlePacket(_ mono.Time, packet []byte) {
	c.out.Frame(0, packet)
	c.out.Frame(1, packet)
}

func (c *fakeCore) mustHaveHeard(t *testing.T, want ...string) {
	t.Helper()
	if !slices.Equal(c.calls, want) {
		t.Errorf("the core heard %q, want %q", c.calls, want)
	}
	c.calls = nil
}

type rig struct {
	*loop
	fake    *fakeCore
	host    *fakeQueue
	sockets []*fakeQueue
}

func newRig(t *testing.T, ports int) rig {
	t.Helper()
	host := newFakeQueue(t)
	l, err := newLoop(host, slog.New(slog.DiscardHandler))
	must(t, err)
	t.Cleanup(func() { must(t, l.poller.close()) })
	r := rig{loop: l, fake: &fakeCore{out: l}, host: host}
	l.core = r.fake
	for number := range ports {
		r.sockets = append(r.sockets, newFakeQueue(t))
		l.setPort(0, wire.Port(number), radio.Link{MTU: 1500}, r.sockets[number])
	}
	r.fake.calls = nil
	return r
}

func (r rig) step(t *testing.T, deadline mono.Time) {
	t.Helper()
	_, err := r.turn(deadline)
	must(t, err)
}

// start runs the loop with nothing to read.
func (r rig) start(t *testing.T) {
	t.Helper()
	_, err := unix.Read(r.host.fd, make([]byte, 8))
	must(t, err)
	go func() { _ = r.run() }() // a failure shows in the test's next question
	t.Cleanup(r.stop)
}

func TestNoInputStarvesAnotherAndOutputLeavesInBatches(t *testing.T) {
	r := newRig(t, 2)
	r.sockets[0].waiting, r.sockets[1].waiting, r.host.waiting = 1000, 3, 5
	r.step(t, mono.Never)
	if r.host.sent != radio.BatchSize+3 || r.host.batches != 1 || r.sockets[1].sent != 5 || r.sockets[1].batches != 1 {
		t.Errorf("host %+v, socket %+v", r.host, r.sockets[1])
	}
}

func TestTurnAllocatesNothing(t *testing.T) {
	r := newRig(t, 2)
	allocations := testing.AllocsPerRun(100, func() {
		r.sockets[0].waiting, r.host.waiting = 10, 10
		_, _ = r.turn(mono.Never) // the count of frames shows a failure
	})
	if allocations > 0 || r.sockets[1].sent < 1000 {
		t.Errorf("%v allocations a turn, and %d frames in all", allocations, r.sockets[1].sent)
	}
}

func TestWakingLateMeansRediscovery(t *testing.T) {
	r := newRig(t, 0)
	const deadline = mono.Time(time.Hour)
	for late, want := range map[time.Duration][]string{-time.Minute: nil, time.Second: nil, time.Minute: {"rediscover"}} {
		r.clock = func() mono.Time { return deadline.Add(late) }
		r.step(t, deadline)
		r.fake.mustHaveHeard(t, want...)
	}
}

func TestLostUnicastsReachTheCore(t *testing.T) {
	r := newRig(t, 2)
	r.sockets[1].failed = 1
	r.readPort(0, r.ports[1], unix.POLLERR)
	r.fake.mustHaveHeard(t, "undelivered 1")
}

func TestBuffersGrowOnlyForAPortWithJumboFrames(t *testing.T) {
	r := newRig(t, 2)
	mtus := func() [3]int {
		mtu := func(buffers [][]byte) int { return cap(buffers[radio.BatchSize-1]) - wire.EthernetSize }
		return [3]int{mtu(r.inbox), mtu(r.ports[0].outbox.buffers), mtu(r.ports[1].outbox.buffers)}
	}
	before := mtus()
	r.Frame(1, make([]byte, 100))
	r.setPort(0, 1, radio.Link{MTU: 9000}, r.sockets[1])
	r.setPort(0, 0, radio.Link{MTU: 1500}, r.sockets[0])
	if after := mtus(); before != [3]int{2304, 2304, 2304} || after != [3]int{9000, 2304, 9000} || r.sockets[1].sent != 1 {
		t.Errorf("the buffers were for %v and are for %v, and %d waiting frames were sent", before, after, r.sockets[1].sent)
	}
}

func TestRemovedPortKeepsItsLossesAndSparesTheOthers(t *testing.T) {
	r := newRig(t, 2)
	r.setPort(0, 1, radio.Link{MTU: 65535}, r.sockets[1])
	r.removePort(0, 0)
	r.fake.mustHaveHeard(t, "set 1 9000", "remove 0")
	r.host.waiting, r.sockets[0].waiting, r.sockets[1].waiting = 1, 10, 1
	r.step(t, mono.Never)
	if r.losses.Losses != (radio.Losses{QueueFull: 7, SendFailed: 1}) || r.sockets[1].sent != 1 || r.host.sent != 1 {
		t.Errorf("losses %+v, socket %+v, host %+v", r.losses, r.sockets[1], r.host)
	}
}

func TestNobodyWaitsForALoopThatHasEnded(t *testing.T) {
	r := newRig(t, 0)
	r.host.err = unix.EIO
	if err := r.run(); !errors.Is(err, unix.EIO) {
		t.Errorf("run: %v", err)
	}
	for range 2 * cap(r.calls) {
		if _, err := ask(context.Background(), r.loop, func(mono.Time) bool { return true }); !errors.Is(err, errStopping) {
			t.Fatalf("ask: %v", err)
		}
	}
}

func TestSleepingLoopAnswersACrowd(t *testing.T) {
	r := newRig(t, 0)
	r.start(t)
	const crowd = 200
	served, done := 0, make(chan struct{})
	for range crowd {
		go func() {
			r.do(func(mono.Time) { served++ })
			done <- struct{}{}
		}()
	}
	for range crowd {
		<-done
	}
	if served != crowd {
		t.Errorf("%d were served", served)
	}
}

func TestPollerWakesForTheEarliestDeadline(t *testing.T) {
	p, err := newPoller()
	must(t, err)
	defer p.close()
	p.ring()
	if rung, err := p.wait(bootTime(), bootTime().Add(time.Hour)); !rung || err != nil {
		t.Fatalf("rung %t, %v", rung, err)
	}
	for _, deadline := range []mono.Time{0, bootTime().Add(20 * time.Millisecond), bootTime().Add(40 * time.Millisecond)} {
		if rung, err := p.wait(bootTime(), deadline); rung || err != nil || bootTime() < deadline {
			t.Errorf("rung %t, %v, %v early", rung, err, deadline.Sub(bootTime()))
		}
	}
}

func TestBusyPollerLetsGoOfItsProcessor(t *testing.T) {
	p, err := newPoller()
	must(t, err)
	defer p.close()
	now := bootTime()
	for i := range 2 * busyWaits {
		p.ring()
		_, err := p.wait(now.Add(busyPeriod*time.Duration(i/(2*busyWaits-1))), mono.Never)
		must(t, err)
	}
	if !p.busy {
		t.Fatal("the poller is not busy")
	}
	_, err = p.wait(now.Add(busyPeriod), mono.Never) // returns, though nothing is due
	must(t, err)
	p.ring()
	if _, err := p.wait(bootTime(), mono.Never); p.busy || err != nil {
		t.Errorf("busy %t after a quiet period, %v", p.busy, err)
	}
}

func TestHostsAnswerLeavesInTheSameTurn(t *testing.T) {
	r := newRig(t, 2)
	_, err := unix.Read(r.host.fd, make([]byte, 8)) // the poller sees nothing from the host
	must(t, err)
	r.sockets[0].waiting, r.host.waiting = 1, 1
	r.step(t, mono.Never)
	if r.host.batches != 1 || r.sockets[0].sent != 1 {
		t.Errorf("host %+v, socket %+v", r.host, r.sockets[0])
	}
}

func TestARadioIsGivenRunsOfFramesInTheirClassesAndACableAllAtOnce(t *testing.T) {
	frame := func(class wire.Class) []byte {
		head := (&wire.PKT{Class: class}).AppendHead(nil)
		frame := wire.AppendUnicastHeader(nil, wire.MAC{2}, wire.MAC{4}, wire.KindData, 1, 1, len(head))
		return slices.Concat(frame, head, make([]byte, wire.UnicastTagSize))
	}
	frames := [][]byte{frame(wire.BestEffort), frame(wire.BestEffort), frame(wire.Voice), frame(wire.Background)}
	for wifi, want := range map[bool][]wire.Class{true: {wire.BestEffort, wire.Voice, wire.Background}, false: nil} {
		socket := newFakeQueue(t)
		(&port{socket: socket, wifi: wifi}).send(frames)
		if !slices.Equal(socket.classes, want) || socket.sent != len(frames) || socket.batches != max(len(want), 1) {
			t.Errorf("with Wi-Fi %t, %d frames went in %d batches of the classes %v", wifi, socket.sent, socket.batches, socket.classes)
		}
	}
}
