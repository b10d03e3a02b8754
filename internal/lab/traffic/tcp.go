package traffic

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"castor/internal/lab/air"
)

// Congestion is the congestion control that Linux ships with, and that of every TCP sender unless a test
// names another. Some machines default to BBR, which shrugs off loss and would flatter a lossy path.
const Congestion = "cubic"

// Transfer sends size pseudo-random bytes over TCP to an address of the host
// to, compares each on arrival, and returns how long that took.
func Transfer(ctx context.Context, from, to *air.Host, addr netip.Addr, size int64) (time.Duration, error) {
	return TransferUnder(ctx, Congestion, from, to, addr, size)
}

// TransferUnder is [Transfer] with a congestion control of the caller's choice.
func TransferUnder(ctx context.Context, congestion string, from, to *air.Host, addr netip.Addr, size int64) (time.Duration, error) {
	var listener net.Listener
	err := to.Do(func() (err error) {
		listener, err = net.Listen("tcp", netip.AddrPortFrom(addr, 0).String())
		return err
	})
	if err != nil {
		return 0, err
	}
	defer listener.Close()

	start := time.Now()
	group, ctx := errgroup.WithContext(ctx)
	// Closing is what interrupts a socket, and the group's context always ends.
	closeAtEnd := func(c io.Closer) { context.AfterFunc(ctx, func() { c.Close() }) }
	closeAtEnd(listener)
	group.Go(func() error {
		conn, err := listener.Accept()
		if err != nil {
			return fmt.Errorf("no connection came: %w", errors.Join(ctx.Err(), err))
		}
		closeAtEnd(conn)
		check := &checker{want: content(size)}
		if got, err := io.Copy(check, conn); err != nil || got != size {
			return errors.Join(fmt.Errorf("%d of %d bytes arrived", got, size), ctx.Err(), err)
		}
		return nil
	})
	group.Go(func() error {
		var conn net.Conn
		err := from.Do(func() (err error) {
			conn, err = (&net.Dialer{Control: choose(congestion)}).DialContext(ctx, "tcp", listener.Addr().String())
			return err
		})
		if err != nil {
			return err
		}
		closeAtEnd(conn)
		if sent, err := io.Copy(conn, content(size)); err != nil {
			return errors.Join(fmt.Errorf("%d of %d bytes were sent", sent, size), ctx.Err(), err)
		}
		return conn.Close()
	})
	err = group.Wait()
	return time.Since(start), err
}

func choose(congestion string) func(network, address string, socket syscall.RawConn) error {
	return func(_, _ string, socket syscall.RawConn) error {
		var err error
		controlErr := socket.Control(func(fd uintptr) {
			err = unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, congestion)
		})
		return errors.Join(controlErr, os.NewSyscallError("choose "+congestion+" as TCP's congestion control", err))
	}
}

func content(size int64) io.Reader { return io.LimitReader(rand.NewChaCha8([32]byte{}), size) }

// checker accepts only the bytes that want yields.
type checker struct {
	want   io.Reader
	buffer bytes.Buffer
}

func (c *checker) Write(got []byte) (int, error) {
	c.buffer.Reset()
	if _, err := io.CopyN(&c.buffer, c.want, int64(len(got))); err != nil || !bytes.Equal(got, c.buffer.Bytes()) {
		return 0, errors.New("the bytes that arrived are not those that were sent")
	}
	return len(got), nil
}
