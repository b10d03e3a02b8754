package tun

import (
	"errors"
	"syscall"

	"github.com/songgao/water"
	"golang.org/x/sys/unix"

	"castor/internal/host/rawfd"
)

// Plain is a Device without offloads: it takes a system call for each packet.
type Plain struct {
	file
}

// OpenPlain creates the device, down and without addresses.
func OpenPlain() (*Plain, error) {
	device, err := water.New(water.Config{DeviceType: water.TUN, PlatformSpecificParams: water.PlatformSpecificParams{Name: Name}})
	if err != nil {
		return nil, explain(err)
	}
	defer device.Close()
	conn, ok := device.ReadWriteCloser.(syscall.Conn)
	if !ok {
		return nil, errors.New("the TUN library gave no descriptor")
	}
	fd, err := rawfd.Duplicate(conn)
	if err != nil {
		return nil, explain(err)
	}
	_ = unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, 0) // a device that was kept may have them on
	return &Plain{newFile(fd)}, nil
}

// Read implements Device.
func (p *Plain) Read(enough int, deliver func(packet []byte)) error {
	for range enough {
		packet, err := p.read()
		if packet == nil {
			return err
		}
		deliver(packet)
	}
	return nil
}

// Write implements Device.
func (p *Plain) Write(packet []byte) { _ = p.write(packet, 1) } // Flush reports a refusal

// Flush implements Device.
func (p *Plain) Flush() (refused int) { return p.takeRefused() }
