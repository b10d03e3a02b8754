package daemon

import (
	"encoding/binary"
	"errors"
	"fmt"
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	"castor/internal/base/mono"
)

// bootTime reads CLOCK_BOOTTIME. Unlike Go's clock it runs on during a suspend,
// and unlike the wall clock it never jumps.
func bootTime() mono.Time {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &now) // newPoller has shown that the clock exists
	return mono.Time(now.Nano())
}

// The poller's own descriptors come first in its set.
const (
	bellSlot = iota
	timerSlot
	firstCallerSlot
)

// The loop is busy if it waited more than busyWaits times in the last busyPeriod. It then
// keeps its processor of Go's scheduler while it sleeps, but only until the period ends.
const (
	busyPeriod = 100 * time.Millisecond
	busyWaits  = 32
)

// poller sleeps until a descriptor is ready, a deadline comes or the bell, an eventfd, rings.
// Only ring may be called from another goroutine.
type poller struct {
	bell, timer int
	set         []unix.PollFd
	// armed is when the timer fires.
	armed mono.Time
	// waits counts the waits of the period that lasts until periodEnds, and busy
	// says that the period before had many.
	waits      int
	periodEnds mono.Time
	busy       bool
}

func newPoller() (*poller, error) {
	bell, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("create an eventfd: %w", err)
	}
	timer, err := unix.TimerfdCreate(unix.CLOCK_BOOTTIME, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("create a timerfd: %w", err), unix.Close(bell))
	}
	p := &poller{bell: bell, timer: timer, armed: mono.Never}
	p.watch(nil)
	return p, nil
}

func (p *poller) close() error { return errors.Join(unix.Close(p.bell), unix.Close(p.timer)) }

// watch replaces the caller's descriptors.
func (p *poller) watch(fds []int) {
	p.set = p.set[:0]
	for _, fd := range append([]int{bellSlot: p.bell, timerSlot: p.timer}, fds...) {
		p.set = append(p.set, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
	}
}

// events returns what the last wait found for the caller's i-th descriptor.
func (p *poller) events(i int) int16 { return p.set[firstCallerSlot+i].Revents }

// eventsFromEnd is events for the i-th last descriptor, from 1.
func (p *poller) eventsFromEnd(i int) int16 { return p.set[len(p.set)-i].Revents }

func (p *poller) ring() {
	var increment [8]byte
	binary.NativeEndian.PutUint64(increment[:], 1)
	_, _ = unix.Write(p.bell, increment[:]) // fails only if it is ringing already
}

// wait may return early. Deadlines mostly move later, and one idle wake-up costs
// less than setting the timer after every packet.
func (p *poller) wait(now, deadline mono.Time) (rung bool, err error) {
	if p.waits++; now >= p.periodEnds {
		p.busy, p.waits, p.periodEnds = p.waits > busyWaits, 0, now.Add(busyPeriod)
	}
	if p.busy {
		deadline = min(deadline, p.periodEnds)
	}
	if deadline < p.armed {
		at := unix.ItimerSpec{Value: unix.NsecToTimespec(max(int64(deadline), 1))} // zero would disarm
		if err := unix.TimerfdSettime(p.timer, unix.TFD_TIMER_ABSTIME, &at, nil); err != nil {
			return false, fmt.Errorf("set the timer: %w", err)
		}
		p.armed = deadline
	}
	errno := p.sleep()
	for errno == unix.EINTR {
		errno = p.sleep()
	}
	if errno != 0 {
		return false, fmt.Errorf("wait for packets: %w", errno)
	}
	if p.drain(timerSlot) {
		p.armed = mono.Never
	}
	return p.drain(bellSlot), nil
}

func (p *poller) sleep() unix.Errno {
	// Waking from either sleep starts no new time slice, so the loop would be
	// preempted just when it has work.
	runtime.Gosched()
	if p.busy {
		return sleepHolding(p.set)
	}
	return sleepReleasing(p.set)
}

func (p *poller) drain(slot int) bool {
	if p.set[slot].Revents == 0 {
		return false
	}
	var count [8]byte
	_, _ = unix.Read(int(p.set[slot].Fd), count[:]) // only resets it
	return true
}
