package cli

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"castor/internal/operator/authority"
	"castor/internal/operator/config"
	"castor/internal/operator/store"
	"castor/internal/trust/identity"
)

// signOrder is what the operator asked of "ca sign".
type signOrder struct {
	request, out, nodeDir string
	ipv4, expires         string
	advertise, interfaces []string
	// claims override the request's.
	claims identity.Claims
}

func (c *ca) signCommand() *cobra.Command {
	var order signOrder
	cmd := &cobra.Command{
		Use:   "sign [REQUEST]",
		Short: "Admit a node",
		Long: `Answer a request from "castord init --request" with a certificate. Or, with
--node-dir, make a whole node's folder for a device without a keyboard.

A name or address that another key holds is refused. Sign a request again to
renew its certificate or to change it.`,
		Example: "  castord ca sign alice.request\n  castord ca sign --name pi --interface wlan0 --node-dir pi",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			order.request = strings.Join(args, "")
			if err := order.parse(); err != nil {
				return usageError{err}
			}
			return c.with(cmd, func(f *authority.Folder) error {
				signer, err := c.unlock(cmd, f)
				if err != nil {
					return err
				}
				if order.nodeDir != "" {
					return order.makeNode(cmd, f, signer)
				}
				return order.answer(cmd, f, signer)
			})
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&order.out, "out", "", "write the certificate to this `file` (default: NAME.cert beside the request)")
	flags.StringVar(&order.claims.Name, "name", "", "the node's `name` (default: as requested)")
	flags.StringVar(&order.ipv4, "ipv4", "", "the node's `address`, such as 10.77.0.5/16 (default: as requested, or the one that it has, or the lowest free one)")
	flags.StringSliceVar(&order.advertise, "advertise", nil, "let the node offer this `subnet`; repeat it for several")
	flags.BoolVar(&order.claims.Hosts, "clients", false, "let the node serve phones and other plain hosts")
	flags.StringVar(&order.expires, "expires", "", "the certificate's last `day`, such as 2031-12-31 (default: none)")
	flags.StringVar(&order.nodeDir, "node-dir", "", "make a key, certificate and config in this new `directory`; needs --name and --interface")
	flags.StringSliceVar(&order.interfaces, "interface", nil, "with --node-dir, the `interface` that carries the mesh; repeat it for several")
	return cmd
}

func (o *signOrder) parse() (err error) {
	switch {
	case (o.request == "") == (o.nodeDir == ""):
		return errors.New("give either a request's file or --node-dir")
	case o.nodeDir == "" && o.interfaces != nil, o.nodeDir != "" && o.out != "":
		return errors.New("--interface goes with --node-dir, and --out with a request")
	case o.nodeDir != "" && (o.claims.Name == "" || o.interfaces == nil):
		return errors.New("--node-dir needs --name and --interface")
	}
	var errs []error
	if o.interfaces != nil {
		errs = append(errs, validateInterfaces(o.interfaces))
	}
	if o.claims.Name != "" {
		errs = append(errs, identity.ValidateName(o.claims.Name))
	}
	if o.ipv4 != "" {
		o.claims.IPv4, err = parseIPv4(o.ipv4)
		errs = append(errs, err)
	}
	if o.expires != "" {
		if o.claims.Expires, err = identity.ParseDay(o.expires); o.claims.Expired(identity.DayOf(time.Now())) {
			err = fmt.Errorf("%s has passed, by this machine's clock", o.expires)
		}
		errs = append(errs, err)
	}
	o.claims.Subnets, err = parseSubnets(o.advertise)
	return errors.Join(append(errs, err)...)
}

func parseSubnets(texts []string) ([]netip.Prefix, error) {
	var subnets []netip.Prefix
	for _, text := range texts {
		subnet, err := netip.ParsePrefix(strings.TrimSpace(text))
		if err != nil {
			return nil, fmt.Errorf("%q is not a subnet: write one such as 192.168.1.0/24, or 0.0.0.0/0 or ::/0 for the internet", text)
		}
		if !slices.Contains(subnets, subnet) {
			subnets = append(subnets, subnet)
		}
	}
	return subnets, identity.ValidateSubnets(subnets)
}

func (o *signOrder) answer(cmd *cobra.Command, f *authority.Folder, signer identity.Authority) error {
	wishes, err := store.ReadRequest(o.request)
	if err != nil {
		return err
	}
	claims := o.claims
	claims.Key, claims.Name, claims.IPv4 = wishes.Key, cmp.Or(claims.Name, wishes.Name), cmp.Or(claims.IPv4, wishes.IPv4)
	if asPresent := claims; !claims.IPv4.IsValid() && wishes.Present.IsValid() {
		asPresent.IPv4 = wishes.Present
		if kept, err := f.Keep(signer, asPresent); err != nil {
			return err
		} else if kept {
			claims = asPresent
		}
	}
	certificate, err := f.Sign(signer, claims)
	if err != nil {
		return err
	}
	if wishes.Present.IsValid() && wishes.Present != certificate.IPv4 {
		warn(cmd, fmt.Sprintf("%s is at %s now, and this certificate moves it to %s", claims.Name, wishes.Present, certificate.IPv4))
	}
	for _, subnet := range wishes.Subnets {
		if !slices.Contains(claims.Subnets, subnet) {
			warn(cmd, fmt.Sprintf("%s asks to offer %s, which is not granted: to grant it, sign again with --advertise %[2]s", claims.Name, subnet))
		}
	}
	if wishes.Hosts && !claims.Hosts {
		warn(cmd, claims.Name+" asks to serve plain hosts, which is not granted: to grant it, sign again with --clients")
	}
	out := cmp.Or(o.out, filepath.Join(filepath.Dir(o.request), claims.Name+".cert"))
	if err := store.WriteCertificate(out, f.Answer(signer, certificate)); err != nil {
		return err
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s is admitted as %s (id %s).\nTake %s to it, privately, and run \"castord init --certificate %s\" there.\n",
		certificate.Name, certificate.IPv4, certificate.ID, out, filepath.Base(out))
	return err
}

func (o *signOrder) makeNode(cmd *cobra.Command, f *authority.Folder, signer identity.Authority) error {
	key, err := identity.GenerateKey(rand.Reader)
	if err != nil {
		return err
	}
	if entries, _ := os.ReadDir(o.nodeDir); len(entries) > 0 {
		return fmt.Errorf("%s is not empty, and a key is never overwritten: give --node-dir a new directory", o.nodeDir)
	}
	// First, so that a folder that can't be made uses up no name.
	if err := store.MakeDir(o.nodeDir, 0o750); err != nil {
		return err
	}
	o.claims.Key = key.Public()
	certificate, err := f.Sign(signer, o.claims)
	if err != nil {
		return err
	}
	var settings config.Config
	for _, name := range o.interfaces {
		settings.Interfaces = append(settings.Interfaces, config.Interface{Name: name})
	}
	layout, state := store.NewLayout(o.nodeDir), f.Answer(signer, certificate)
	state.Key = key
	if err := errors.Join(
		store.SaveState(layout, state),
		store.Replace(layout.Config, settings.Render(), 0o644),
		store.WriteRevocations(layout.Revocations(), f.Revocations),
	); err != nil {
		return err
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s is admitted as %s (id %s).\nMove %s to the device, privately, and start it there with %q.\n",
		certificate.Name, certificate.IPv4, certificate.ID, o.nodeDir, layout.Command("run"))
	return err
}
