package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"castor/internal/base/mono"
	"castor/internal/host/radio"
	"castor/internal/host/wifi"
	"castor/internal/operator/control"
	"castor/internal/wire"
)

// iface follows one configured interface, whether it exists or not, and lends
// the loop a socket while frames can pass. Opening and closing sockets is slow,
// so it happens here and not on the loop.
type iface struct {
	name   string
	number wire.Port
	loop   *loop
	log    *slog.Logger

	link    radio.Link
	socket  *radio.Socket // nil unless the link is in use
	state   control.InterfaceState
	problem string

	// cost is the one that the config states, or zero.
	cost           time.Duration
	transmitStatus bool

	// configured is what the config and the mesh's defaults say, and settings what the keeper was given.
	configured, settings wifi.Settings
	// isRadio stays set once the interface has been seen to be one.
	isRadio    bool
	search     channelSearch
	keeper     *wifi.Keeper
	stopKeeper func()
}

// follow brings the loop in line with the kernel. An error is worth a retry.
func (i *iface) follow(change radio.Change) error {
	link, err := radio.Lookup(i.name)
	if err != nil && !errors.Is(err, radio.ErrMissing) && !errors.Is(err, radio.ErrNotEthernet) {
		if i.socket == nil { // a link in use is not given up over a failed question
			i.report(control.StateError, err.Error())
		}
		return err
	}
	previous := i.link
	i.link = link
	if link.Index != previous.Index || !link.Usable() || i.socket != nil && !i.socket.Fits(link.MTU) {
		i.release()
	}
	switch {
	case errors.Is(err, radio.ErrMissing):
		i.report(control.StateMissing, `waiting for it to appear; "ip link" lists the interfaces`)
	case err != nil:
		i.report(control.StateError, err.Error())
	case !link.Up:
		i.report(control.StateDown, fmt.Sprintf(`it is switched off; "ip link set %s up" turns it on`, i.name))
	case !link.Carrier:
		i.report(control.StateDown, "no carrier: the cable is out, or the radio is in no cell")
	case i.socket == nil || link != previous || change.Interrupted && change.Index == link.Index:
		return i.use(link)
	}
	return nil
}

func (i *iface) use(link radio.Link) error {
	if i.socket == nil {
		socket, err := radio.Open(link, wire.EtherType)
		if err != nil {
			i.report(control.StateError, err.Error())
			return err
		}
		socket.AskForStatus(i.transmitStatus)
		socket.OnFalseReports(func(to wire.MAC) {
			i.log.Warn("driver reports frames as lost that arrive, and is not believed", "mac", to.String(),
				"remedy", "if this keeps coming back, set transmit_status = false for this interface")
		})
		i.socket = socket
	}
	i.loop.do(func(now mono.Time) {
		i.loop.setPort(now, i.number, link, i.socket)
		i.loop.core.SetPortCost(now, i.number, i.cost)
	})
	i.log.Debug("interface announced", "mac", wire.MAC(link.MAC).String(), "mtu", link.MTU)
	problem := ""
	if link.Master != 0 {
		problem = "it is part of a bridge or bond, which may take its frames: name that interface in the config instead"
	}
	i.report(control.StateUp, problem)
	return nil
}

func (i *iface) release() {
	if i.socket == nil {
		return
	}
	i.loop.do(func(now mono.Time) { i.loop.removePort(now, i.number) })
	_ = i.socket.Close() // the descriptor is gone either way
	i.socket = nil
}

func (i *iface) report(state control.InterfaceState, problem string) {
	switch {
	case state == i.state && problem == i.problem:
	case problem == "", state == control.StateDown: // a radio is down until its keeper has joined
		i.log.Info("interface " + string(state))
	default:
		i.log.Warn("interface "+string(state), "problem", problem)
	}
	i.state, i.problem = state, problem
}

func (i *iface) setCost(cost time.Duration) {
	if i.cost = cost; i.socket != nil {
		i.loop.do(func(now mono.Time) { i.loop.core.SetPortCost(now, i.number, cost) })
	}
}

func (i *iface) setTransmitStatus(wanted bool) {
	if i.transmitStatus = wanted; i.socket != nil {
		i.loop.do(func(mono.Time) { i.socket.AskForStatus(wanted) })
	}
}

// keepRadio applies Wi-Fi settings. A radio whose settings stay the same is not disturbed.
func (i *iface) keepRadio(settings wifi.Settings, log *slog.Logger) {
	if i.keeper != nil {
		if settings == i.settings {
			return
		}
		i.stopKeeper()
	}
	ctx, cancel := context.WithCancel(context.Background())
	keeper, done := wifi.NewKeeper(i.name, settings, log), make(chan struct{})
	go func() {
		defer close(done)
		keeper.Run(ctx)
	}()
	i.settings, i.keeper, i.stopKeeper = settings, keeper, func() {
		cancel()
		<-done
	}
}

func (i *iface) close() {
	i.release()
	i.stopKeeper()
}
