package tun

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"castor/internal/host/offload"
)

// ErrNoOffloads means that only OpenPlain can work here.
var ErrNoOffloads = errors.New("this kernel's TUN device has no offloads")

const (
	tcpOffloads = unix.TUN_F_CSUM | unix.TUN_F_TSO4 | unix.TUN_F_TSO6
	udpOffloads = unix.TUN_F_USO4 | unix.TUN_F_USO6 // since Linux 6.2
)

// Offloaded is a Device that moves up to 64 KB of one conversation in a system call.
type Offloaded struct {
	file
	merger *offload.Merger
}

// OpenOffloaded creates the device, down and without addresses.
func OpenOffloaded() (*Offloaded, error) {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, explain(err)
	}
	o := &Offloaded{file: newFile(fd)}
	o.merger = offload.NewMerger(o.writeRun)
	if err := o.attach(); err != nil {
		_ = o.Close() // the first error says more
		return nil, err
	}
	return o, nil
}

func (o *Offloaded) attach() error {
	if features, err := unix.IoctlGetUint32(o.fd, unix.TUNGETFEATURES); err != nil || features&unix.IFF_VNET_HDR == 0 {
		return ErrNoOffloads
	}
	request, err := unix.NewIfreq(Name)
	if err == nil {
		request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_VNET_HDR)
		err = unix.IoctlIfreq(o.fd, unix.TUNSETIFF, request)
	}
	if err != nil {
		return explain(err)
	}
	if err := unix.IoctlSetInt(o.fd, unix.TUNSETOFFLOAD, tcpOffloads); err != nil {
		return fmt.Errorf("%w: %w", ErrNoOffloads, err)
	}
	o.merger.UDP = unix.IoctlSetInt(o.fd, unix.TUNSETOFFLOAD, tcpOffloads|udpOffloads) == nil
	return nil
}

// Read implements Device.
func (o *Offloaded) Read(enough int, deliver func(packet []byte)) error {
	for enough > 0 {
		large, err := o.read()
		if large == nil {
			return err
		}
		enough -= max(offload.Split(large, deliver), 1)
	}
	return nil
}

// Write implements Device.
func (o *Offloaded) Write(packet []byte) { o.merger.Add(packet) }

// Flush implements Device.
func (o *Offloaded) Flush() (refused int) {
	o.merger.Flush()
	return o.takeRefused()
}

func (o *Offloaded) writeRun(run []byte, packets int) {
	if errors.Is(o.write(run, packets), unix.EINVAL) && packets > 1 {
		o.merger.UDP = false // a kernel may offer that offload, and still refuse some sizes
	}
}
