package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"os"
	"time"

	"github.com/vishvananda/netlink"

	"castor/internal/lab/air"
)

// fastBabel tunes babeld for movement. Its other intervals follow that of the
// hellos, but not the smoothing of metrics, which would hold a dead route for a second more.
var fastBabel = []string{"-h", fmt.Sprint(fastHello.Seconds()), "-M", "0"}

// startBabel runs babeld at its defaults, but for the flags given. It speaks IPv6
// and routes IPv4 here, so a blackhole can drop the data alone.
func (m *mesh) startBabel(ctx context.Context, flags ...string) error {
	for _, host := range m.Hosts() {
		m.address[host.Name] = m.addressIn(radioNet, host.Name)
		_, err := makeRouter(host, air.DefaultInterface, netip.PrefixFrom(m.address[host.Name], 32))
		if err := errors.Join(err, addLastResort(host)); err != nil {
			return err
		}
	}
	if err := m.awaitLinkLocal(ctx); err != nil {
		return err
	}
	m.started = time.Now()
	for _, host := range m.Hosts() {
		// A veth must be declared a radio, or routes are not passed on over it.
		err := m.launch(host, append([]string{
			"-c", os.DevNull, "-I", "", "-S", host.Name + ".state",
			"-C", "redistribute local ip " + radioNet.String() + " allow", "-C", "redistribute local deny",
			"-C", "interface " + air.DefaultInterface + " type wireless",
		}, flags...)...)
		if err != nil {
			return err
		}
	}
	return nil
}

// addLastResort swallows packets that have no route yet. Without it ping would
// refuse to start, instead of counting them as lost.
func addLastResort(host *air.Host) error {
	nowhere := &netlink.Bridge{LinkAttrs: netlink.NewLinkAttrs()}
	nowhere.Name = "nowhere"
	if err := host.Netlink().LinkAdd(nowhere); err != nil {
		return err
	}
	return errors.Join(
		host.Netlink().LinkSetARPOff(nowhere),
		host.Netlink().LinkSetUp(nowhere),
		host.Netlink().RouteAdd(&netlink.Route{LinkIndex: nowhere.Index, Dst: ipNet(radioNet), Priority: math.MaxInt16}))
}
