package radio

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/lab/air"
	"castor/internal/lab/topology"
	"castor/internal/wire"
)

const patience = 10 * time.Second

const slotsPerBlock = blockSize / (slotHeadroom + leastSlotMTU)

func TestMain(m *testing.M) {
	if err := air.Sandbox(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type station struct {
	*Socket
	host  *air.Host
	radio *air.Radio
	link  Link
}

// inRange returns two stations in namespaces of their own.
func inRange(t *testing.T) (a, b station) {
	t.Helper()
	network, err := air.New(topology.Chains("a-b"))
	must(t, err)
	t.Cleanup(network.Close)
	start := func(name string) station {
		s := station{host: network.Host(name), radio: network.Radio(name)}
		s.link, err = s.lookup(s.radio.Interface)
		must(t, err)
		must(t, s.host.Do(func() error { s.Socket, err = Open(s.link, wire.EtherType); return err }))
		t.Cleanup(func() { must(t, s.Close()) })
		return s
	}
	a, b = start("a"), start("b")
	// The kernel starts a new link's queue a little later.
	for start := time.Now(); !b.polls(unix.POLLIN, 20*time.Millisecond) && time.Since(start) < patience; {
		a.Send([][]byte{a.frame(b.link.MAC, 0)})
	}
	b.Receive(buffers(BatchSize, 100))
	a.TakeLosses()
	return a, b
}

// withRings is inRange for a receiver with a ring of a given size, or with none.
func withRings(t *testing.T, blocks, mtu int) (a, b station) {
	t.Helper()
	if a, b = inRange(t); b.ring != nil {
		must(t, b.ring.close())
		must(t, unix.SetsockoptTpacketReq(b.fd, unix.SOL_PACKET, unix.PACKET_RX_RING, &unix.TpacketReq{}))
		b.ring = nil
	}
	if blocks > 0 {
		b.ring = openRing(b.fd, blocks, mtu)
	}
	return a, b
}

func (s station) lookup(name string) (link Link, err error) {
	err = s.host.Do(func() error { link, err = Lookup(name); return err })
	return link, err
}

func (s station) frame(to wire.MAC, size int) []byte {
	return append(wire.AppendFrameHeader(nil, to, s.link.MAC, wire.KindData, size), make([]byte, size)...)
}

func (s station) polls(event int16, within time.Duration) bool {
	set := []unix.PollFd{{Fd: int32(s.Fd()), Events: unix.POLLIN}}
	for {
		if _, err := unix.Poll(set, int(within.Milliseconds())); !errors.Is(err, unix.EINTR) {
			return set[0].Revents&event != 0
		}
	}
}

func (s station) mustReceive(t *testing.T, want ...[]byte) {
	t.Helper()
	var got [][]byte
	for len(got) < len(want) && s.polls(unix.POLLIN, patience) {
		batch := buffers(BatchSize, 1000)
		got = append(got, batch[:s.Receive(batch)]...)
	}
	if !slices.EqualFunc(got, want, bytes.Equal) {
		t.Fatalf("got %d frames, want %d:\n%.30x\n%.30x", len(got), len(want), got, want)
	}
}

func buffers(count, size int) [][]byte {
	batch := make([][]byte, count)
	for i := range batch {
		batch[i] = make([]byte, 0, size)
	}
	return batch
}

func TestMoreThanABatchArrivesInOrder(t *testing.T) {
	a, b := inRange(t)
	var frames [][]byte
	for size := range BatchSize + 10 {
		frames = append(frames, a.frame(b.link.MAC, size))
	}
	a.Send(frames)
	b.mustReceive(t, frames...)
}

func TestFramesArriveAroundARingAndWithoutOne(t *testing.T) {
	for _, blocks := range []int{0, 2} {
		a, b := withRings(t, blocks, 1500)
		if (b.ring != nil) != (blocks > 0) {
			t.Fatalf("%d blocks gave the ring %v", blocks, b.ring)
		}
		for size := range 5 * slotsPerBlock {
			frames := [][]byte{a.frame(b.link.MAC, size), a.frame(b.link.MAC, 1200), a.frame(b.link.MAC, 900-size)}
			a.Send(frames)
			b.mustReceive(t, frames[0], frames[2])
		}
		if lost := b.TakeLosses(); lost != (Losses{Truncated: 5 * slotsPerBlock}) || b.polls(unix.POLLIN, 0) {
			t.Errorf("%d blocks: lost %+v, or the poller stays awake", blocks, lost)
		}
	}
}

func TestFullRingCountsWhatItLoses(t *testing.T) {
	a, b := withRings(t, 1, 1500)
	frames := slices.Repeat([][]byte{a.frame(b.link.MAC, 50)}, slotsPerBlock+5)
	a.Send(frames)
	for lost, start := uint64(0), time.Now(); lost != 5; lost += b.TakeLosses().Overrun {
		if time.Sleep(time.Millisecond); time.Since(start) > patience {
			t.Fatalf("%d overruns", lost)
		}
	}
	b.mustReceive(t, frames[:slotsPerBlock]...)
}

func TestBurstWaitsForABusyLoopWhateverBufferIsGranted(t *testing.T) {
	const burst, usualSystemLimit = burstRoom / blockSize * slotsPerBlock, 208 << 10
	for _, limited := range []bool{false, true} {
		a, b := inRange(t)
		if limited && b.ring == nil {
			must(t, unix.SetsockoptInt(b.fd, unix.SOL_SOCKET, unix.SO_RCVBUF, usualSystemLimit))
			b.ensureBurstRoom(1500)
		}
		frame := a.frame(b.link.MAC, wire.EthernetSize+1500-wire.FrameHeaderSize)
		for range burst {
			a.Send([][]byte{frame})
		}
		batch, got := buffers(BatchSize, len(frame)), 0
		for got < burst && b.polls(unix.POLLIN, patience) {
			got += b.Receive(batch)
		}
		if got != burst {
			t.Errorf("limited %v: got %d of %d frames, and lost %+v", limited, got, burst, b.TakeLosses())
		}
	}
}

func TestARingHoldsTheLargestFrameThatItFits(t *testing.T) {
	for openedAt, mtu := range map[int]int{1500: 2304, 4001: 4001, 9000: 9000} {
		a, b := withRings(t, 1, openedAt)
		must(t, errors.Join(a.radio.SetMTU(mtu), b.radio.SetMTU(mtu)))
		frame, got := a.frame(b.link.MAC, wire.EthernetSize+mtu-wire.FrameHeaderSize), buffers(1, wire.EthernetSize+mtu)
		for range b.ring.slotsPerBlock + 1 {
			a.Send([][]byte{frame})
			if !b.polls(unix.POLLIN, patience) || b.Receive(got) != 1 || !bytes.Equal(got[0], frame) {
				t.Fatalf("MTU %d: got %d bytes, and lost %+v", mtu, len(got[0]), b.TakeLosses())
			}
		}
		if !b.Fits(mtu) || b.Fits(65535) != (mtu == 9000) {
			t.Errorf("MTU %d: it fits that: %t, and any: %t", mtu, b.Fits(mtu), b.Fits(65535))
		}
	}
}

func TestBurstWaitsForASlowRadio(t *testing.T) {
	a, b := inRange(t)
	const bytesPerSecond = 1e6
	must(t, a.host.Netlink().QdiscAdd(&netlink.Tbf{
		QdiscAttrs: netlink.QdiscAttrs{LinkIndex: a.link.Index, Parent: netlink.HANDLE_ROOT},
		Rate:       bytesPerSecond, Buffer: netlink.Xmittime(bytesPerSecond, 2000), Limit: 1 << 20,
	}))
	// More than a default buffer holds, and no more than a user namespace may ask for.
	frames := slices.Repeat([][]byte{a.frame(b.link.MAC, 950)}, 150)
	a.Send(frames)
	if lost := a.TakeLosses(); lost != (Losses{}) {
		t.Fatalf("lost %+v", lost)
	}
	b.mustReceive(t, frames...)
}

func TestOnlyOurOwnKindOfFrameForUsArrives(t *testing.T) {
	a, b := inRange(t)
	otherType, broadcast := a.frame(b.link.MAC, 50), a.frame(wire.BroadcastMAC, 50)
	otherType[wire.EthernetSize-1]++
	a.Send([][]byte{a.frame(wire.MAC{2, 9, 9, 9, 9, 9}, 50), otherType, broadcast})
	b.mustReceive(t, broadcast)
	if a.Receive(buffers(1, 100)) != 0 {
		t.Error("the sender heard itself")
	}
}

func TestOversizeFramesAreCountedAndSpareTheRest(t *testing.T) {
	a, b := inRange(t)
	small := a.frame(b.link.MAC, 50)
	a.Send([][]byte{small, a.frame(b.link.MAC, a.link.MTU+100), a.frame(b.link.MAC, 1200), small})
	b.mustReceive(t, small, small)
	if sender, receiver := a.TakeLosses(), b.TakeLosses(); sender != (Losses{SendFailed: 1}) || receiver != (Losses{Truncated: 1}) {
		t.Errorf("the sender lost %+v, and the receiver %+v", sender, receiver)
	}
	if again := a.TakeLosses(); again != (Losses{}) {
		t.Errorf("counted twice: %+v", again)
	}
}

func TestMovingFramesAllocatesNothing(t *testing.T) {
	a, b := inRange(t)
	out, in := [][]byte{a.frame(b.link.MAC, 100)}, buffers(BatchSize, 200)
	received := 0
	allocations := testing.AllocsPerRun(100, func() {
		a.Send(out)
		received += b.Receive(in) + a.Undelivered(in)
	})
	if allocations > 0 || received == 0 {
		t.Errorf("%v allocations a turn, and %d frames in all", allocations, received)
	}
}

func TestALinkGoingDownDoesNotKeepThePollerAwake(t *testing.T) {
	a, _ := inRange(t)
	must(t, a.radio.Down())
	if !a.polls(unix.POLLERR, patience) {
		t.Fatal("no error is pending")
	}
	if a.Undelivered(buffers(1, 100)) != 0 || a.polls(unix.POLLERR, 0) {
		t.Error("the error passed for a frame, or is still pending")
	}
}

func TestLookupTellsWhyALinkIsUnusable(t *testing.T) {
	a, _ := inRange(t)
	must(t, errors.Join(a.radio.SetMTU(900), a.radio.Down()))
	if link, err := a.lookup(a.link.Name); err != nil || link.Usable() || !a.link.Usable() || link.MTU != 900 {
		t.Errorf("%+v became %+v, %v", a.link, link, err)
	}
	for name, want := range map[string]error{"lo": ErrNotEthernet, "wlan9": ErrMissing} {
		if _, err := a.lookup(name); !errors.Is(err, want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestWatchSeesAFlapThatIsOverAtOnce(t *testing.T) {
	a, _ := inRange(t)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	changes, done := make(chan Change), make(chan error)
	go func() { done <- a.host.Do(func() error { Watch(ctx, changes); return nil }) }()
	await := func(want Change) {
		for got := (Change{Index: -1}); got != want; {
			select {
			case got = <-changes:
			case <-ctx.Done():
				t.Fatalf("no %+v", want)
			}
		}
	}
	await(Change{})
	must(t, errors.Join(a.radio.Down(), a.radio.Up()))
	await(Change{Index: a.link.Index, Interrupted: true})
	await(Change{Index: a.link.Index})
	cancel()
	must(t, <-done)
}
