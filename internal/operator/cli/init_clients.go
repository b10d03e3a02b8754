package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"castor/internal/host/hostapd"
	"castor/internal/host/lan"
	"castor/internal/host/radio"
	"castor/internal/host/wifi"
	"castor/internal/operator/config"
	"castor/internal/operator/store"
	"castor/internal/operator/textfile"
	"castor/internal/resolve/hosts"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

// clientsRequest is what the operator asked of init about plain hosts.
type clientsRequest struct {
	// interfaces is nil unless the flag was given.
	interfaces     []string
	passphraseFile string
	// ap has no name unless one is to be set up.
	ap hostapd.AccessPoint
}

func (r *clientsRequest) addFlags(flags *pflag.FlagSet) {
	flags.StringSliceVar(&r.interfaces, "clients", nil, "serve phones and other plain hosts on this `interface`; repeat it for several, or give \"\" for none")
	flags.StringVar(&r.ap.Name, "ap-name", "", "make the radio in --clients an access point with this `name`, the same on every node")
	flags.StringVar(&r.passphraseFile, "ap-passphrase-file", "", "read the access point's passphrase from this `file`")
	flags.IntVar(&r.ap.Channel, "ap-channel", 0, "the access point's channel `number` (default: 1 or 11, away from the mesh's)")
}

func (r *clientsRequest) readFlags(flags *pflag.FlagSet) error {
	if len(r.interfaces) > 0 {
		if err := validateInterfaces(r.interfaces); err != nil {
			return fmt.Errorf("--clients: %w", err)
		}
	}
	if !slices.ContainsFunc([]string{"ap-name", "ap-passphrase-file", "ap-channel"}, flags.Changed) {
		return nil
	}
	if !flags.Changed("ap-name") || r.passphraseFile == "" {
		return errors.New("an access point needs both --ap-name and --ap-passphrase-file")
	}
	if flags.Changed("ap-channel") {
		if err := hostapd.ValidateChannel(r.ap.Channel); err != nil {
			return fmt.Errorf("--ap-channel: %w", err)
		}
	}
	if err := hostapd.ValidateName(r.ap.Name); err != nil {
		return fmt.Errorf("--ap-name: %w", err)
	}
	return nil
}

// amend changes the settings, and works out the access point. secret is the mesh's, if it was given.
func (r *clientsRequest) amend(settings *config.Config, layout store.Layout, secret string) error {
	if former := settings.Clients; r.interfaces != nil {
		settings.Clients = nil
		for _, name := range r.interfaces {
			isolated := slices.Contains(former, config.Clients{Name: name, Isolated: true})
			settings.Clients = append(settings.Clients, config.Clients{Name: name, Isolated: isolated})
		}
	}
	if r.ap.Name == "" {
		return nil
	}
	at, err := accessPointIn(*settings)
	if err != nil {
		return usageError{err}
	}
	settings.Clients = slices.Clone(settings.Clients)
	settings.Clients[at].Isolated, r.ap.Interface = true, settings.Clients[at].Name
	text, err := textfile.Read(r.passphraseFile)
	if err != nil {
		return err
	}
	if r.ap.Passphrase = strings.TrimSpace(text); r.ap.Passphrase == secret {
		return fmt.Errorf("%s holds the mesh's own secret, with which any phone's owner could become a member: choose another passphrase", r.passphraseFile)
	}
	if err := hostapd.ValidatePassphrase(r.ap.Passphrase); err != nil {
		return fmt.Errorf("%s: %w", r.passphraseFile, err)
	}
	if _, err := os.Stat(hostapd.Dir); err != nil && layout.Dir == "" {
		return errors.New(`an access point needs hostapd: run "apt install hostapd", and then this again`)
	}
	_, err = hostapd.Wrote(accessPointFile(layout, r.ap.Interface))
	return err
}

// accessPointIn returns which interface for clients is the radio. One that is not plugged in may be.
func accessPointIn(settings config.Config) (int, error) {
	var radios []int
	for i, entry := range settings.Clients {
		if link, err := radio.Lookup(entry.Name); link.WiFi || errors.Is(err, radio.ErrMissing) {
			radios = append(radios, i)
		}
	}
	if len(radios) != 1 {
		return 0, fmt.Errorf("--ap-name needs one Wi-Fi interface in --clients, and there are %d", len(radios))
	}
	name := settings.Clients[radios[0]].Name
	if slices.ContainsFunc(settings.Interfaces, func(mesh config.Interface) bool { return mesh.Name == name }) {
		return 0, fmt.Errorf("%s carries the mesh, and can't be an access point too: give --clients a second radio", name)
	}
	return radios[0], nil
}

// accessPointFile is in the node's own directory if it has one, as nothing outside that is written.
func accessPointFile(layout store.Layout, iface string) string {
	if layout.Dir != "" {
		return filepath.Join(layout.Dir, "hostapd-"+iface+".conf")
	}
	return filepath.Join(hostapd.Dir, iface+".conf")
}

// clientsWarnings names the interfaces on which serving hosts would fail, or do harm.
func clientsWarnings(settings config.Config) (warnings []string) {
	for _, entry := range settings.Clients {
		inCell := func(mesh config.Interface) bool { return mesh.Name == entry.Name && mesh.Radio.Mode != wifi.ModeNone }
		switch link, err := radio.Lookup(entry.Name); {
		case err != nil:
		case link.WiFi && slices.ContainsFunc(settings.Interfaces, inCell):
			warnings = append(warnings, entry.Name+" is in the mesh's open cell, where no hosts are served: give --clients a second radio or a cable")
		case lan.HasRouter(link.Index):
			warnings = append(warnings, entry.Name+" has a default route, so its LAN has a router already. castord would hand out addresses there too: give --clients another interface")
		}
	}
	return warnings
}

// checkGrant keeps init from leaving a config that the daemon would refuse.
func checkGrant(settings config.Config, certificate *identity.Certificate) error {
	if len(settings.Clients) > 0 && !certificate.MayServeHosts() {
		return fmt.Errorf(`%w. Give --request FILE for that, or --clients "" to serve none`, hosts.ErrNoGrant)
	}
	return nil
}

// setUp ends the access points of interfaces that no longer serve hosts, and starts the one that was asked for.
func (r *clientsRequest) setUp(cmd *cobra.Command, present setup, settings config.Config, state order.State) error {
	system := present.layout.Dir == ""
	for _, former := range present.settings.Clients {
		path := accessPointFile(present.layout, former.Name)
		if ours, _ := hostapd.Wrote(path); !ours || slices.Contains(settings.Clients, former) {
			continue
		}
		if system {
			if err := hostapd.Stop(cmd.Context(), former.Name); err != nil {
				warn(cmd, fmt.Sprintf("the access point on %s may still run: %v", former.Name, err))
			}
		}
		if err := os.Remove(path); err != nil {
			return err
		}
	}
	if r.ap.Name == "" {
		return nil
	}
	ap, path := r.ap, accessPointFile(present.layout, r.ap.Interface)
	ap.Channel = cmp.Or(ap.Channel, hostapd.ChannelBeside(meshChannel(settings, state)))
	file, err := ap.Config()
	if err == nil {
		err = store.Replace(path, file, 0o600)
	}
	if err != nil {
		return err
	}
	how := fmt.Sprintf("Start it with %q.", "hostapd "+path)
	if system {
		if err := hostapd.Start(cmd.Context(), ap.Interface); err != nil {
			return fmt.Errorf("all is set up, but the access point is not started: %w\nStart it with %q", err, "hostapd -B "+path)
		}
		how = hostapd.Unit(ap.Interface) + " runs it."
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s is the access point %q, on channel %d. %s\n", ap.Interface, ap.Name, ap.Channel, how)
	return err
}

// meshChannel returns the first that the config states, or else the mesh's default.
func meshChannel(settings config.Config, state order.State) int {
	for _, entry := range settings.Interfaces {
		if entry.Radio.Channel != 0 {
			return config.Cell(entry.Radio, state.Anchor(), state.Moves).Channel
		}
	}
	return config.Cell(wifi.Settings{}, state.Anchor(), state.Moves).Channel
}

// routesNotice says what --clients has meant for the routes of other nodes, as a line or "".
func (s setup) routesNotice(request initRequest, settings config.Config) string {
	switch routes := settings.Routes; {
	case len(request.clients.interfaces) == 0 || request.acceptRoutes != nil || s.settings.Routes.Accept:
		return ""
	case routes.Declined:
		return "The config says accept = false under [routes], so hosts reach no other node's subnet or gateway. --accept-routes changes that.\n"
	case len(routes.From) > 0:
		return "For its hosts, this node now accepts the subnets and gateways of the nodes in \"from\" under [routes].\n"
	}
	return "For its hosts, this node now accepts any member's subnets and gateways. List those that you trust in \"from\" under [routes].\n"
}

// clientsLine is a line of init's summary, or "".
func clientsLine(settings config.Config) string {
	var names []string
	for _, entry := range settings.Clients {
		names = append(names, entry.Name)
	}
	return unlessZero(strings.Join(names, ", "), "  clients     %s\n")
}
