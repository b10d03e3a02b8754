package air

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// ErrNoNetem is the answer to a shape that only netem can give.
var ErrNoNetem = errors.New("delay, jitter and reordering need netem, which this kernel lacks (module sch_netem)")

// Shape is what a link does to frames, in each direction. The zero Shape is a
// perfect link.
type Shape struct {
	Loss    float64       // share of frames lost, from 0 to 1
	Delay   time.Duration // one way
	Jitter  time.Duration // the delay varies uniformly by this much either way
	Reorder float64       // share of frames that skip the delay, and so overtake
	Rate    uint64        // bits per second; 0 is unlimited
	MTU     int           // larger frames vanish, and no radio is told; 0 is unlimited
}

func (s Shape) validate() error {
	switch {
	case !isShare(s.Loss) || !isShare(s.Reorder):
		return errors.New("loss and reordering are shares from 0 to 1")
	case s.Jitter < 0 || s.Jitter > s.Delay:
		return errors.New("jitter must lie between zero and the delay")
	case s.Reorder > 0 && s.Delay == 0:
		return errors.New("reordering needs a delay")
	}
	return nil
}

func isShare(x float64) bool { return x >= 0 && x <= 1 }

// HasNetem reports whether the kernel can give every [Shape].
func (n *Network) HasNetem() bool { return n.netem }

// Shaper says, for people, what shapes the links.
func (n *Network) Shaper() string {
	if n.netem {
		return "netem"
	}
	return "nftables (loss) and TBF (rate), without delay: this kernel lacks netem"
}

// ShapeAll gives a shape to every link there is.
func (n *Network) ShapeAll(shape Shape) error {
	for key := range n.links {
		if err := n.Shape(key.A, key.B, shape); err != nil {
			return err
		}
	}
	return nil
}

// Shape replaces the shape of a link.
func (n *Network) Shape(a, b string, shape Shape) error {
	l, err := n.link(a, b)
	if err := errors.Join(err, shape.validate()); err != nil {
		return err
	}
	if !n.netem && shape.Delay > 0 {
		return ErrNoNetem
	}
	for _, end := range l.ends {
		if err := n.shapeEnd(end, shape); err != nil {
			return fmt.Errorf("shape the link from %s to %s: %w", a, b, err)
		}
	}
	return nil
}

func (n *Network) shapeEnd(end netlink.Link, shape Shape) error {
	if err := n.air.netlink.LinkSetMTU(end, cmp.Or(shape.MTU, airMTU)); err != nil {
		return err
	}
	// Changing a queue in place would keep the settings that the new shape omits.
	err := n.air.netlink.QdiscDel(&netlink.GenericQdisc{QdiscAttrs: rootQueue(end)})
	if err != nil && !errors.Is(err, unix.ENOENT) {
		return err
	}
	if n.netem {
		return n.air.netlink.QdiscAdd(netem(end, shape))
	}
	if shape.Rate > 0 {
		if err := n.air.netlink.QdiscAdd(tokenBucket(end, shape.Rate)); err != nil {
			return err
		}
	}
	return n.air.loseArriving(end.Attrs().Name, shape.Loss)
}

func rootQueue(device netlink.Link) netlink.QdiscAttrs {
	return netlink.QdiscAttrs{LinkIndex: device.Attrs().Index, Parent: netlink.HANDLE_ROOT}
}

// queueFrames is what a link holds before it drops, as a Wi-Fi driver's queue does.
const queueFrames = 1000

func netem(device netlink.Link, shape Shape) netlink.Qdisc {
	return netlink.NewNetem(rootQueue(device), netlink.NetemQdiscAttrs{
		Loss:        float32(100 * shape.Loss),
		Latency:     uint32(shape.Delay.Microseconds()),
		Jitter:      uint32(shape.Jitter.Microseconds()),
		ReorderProb: float32(100 * shape.Reorder),
		Rate64:      shape.Rate / 8,
		Limit:       queueFrames,
	})
}

func tokenBucket(device netlink.Link, bitsPerSecond uint64) netlink.Qdisc {
	rate := bitsPerSecond / 8
	// The bucket must hold the largest frame, and a millisecond at high rates.
	burst := max(2*airMTU, uint32(rate/1000))
	return &netlink.Tbf{
		QdiscAttrs: rootQueue(device),
		Rate:       rate,
		Buffer:     netlink.Xmittime(rate, burst),
		Limit:      queueFrames * DefaultMTU,
	}
}

func (ns *namespace) hasNetem() (bool, error) {
	err := ns.netlink.QdiscAdd(netem(loopback, Shape{}))
	if errors.Is(err, unix.ENOENT) {
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("try netem: %w", err)
	}
	return true, nil
}
