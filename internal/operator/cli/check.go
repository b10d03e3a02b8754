package cli

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"castor/internal/host/radio"
	"castor/internal/operator/config"
	"castor/internal/operator/store"
)

func newCheckCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "check",
		Short: "Validate the config and the keys",
		Long: `Validate the config file, the key and the certificate, and change nothing.
The exit code is 0 if the daemon would accept them, warnings or not, and else 1.`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			layout := a.layout()
			settings, configErr := config.Load(layout.Config)
			credentials, storeErr := store.Load(layout)
			warn(cmd, layout.Warnings()...)
			revocations, revocationsErr := store.LoadRevocations(layout)
			_, pinsErr := store.LoadPins(layout, credentials.Mesh)
			if err := errors.Join(configErr, storeErr, revocationsErr, pinsErr); err != nil {
				return err
			}
			if err := checkGrant(settings, credentials.Certificate); err != nil {
				return err
			}
			warn(cmd, standingWarnings(credentials, revocations)...)
			warn(cmd, interfaceWarnings(settings)...)
			certificate := credentials.Certificate
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "%s and the keys of %s (%s) are valid\n", layout.Config, certificate.Name, certificate.IPv4)
			return err
		},
	}
}

// interfaceWarnings are no errors, as an adapter may be plugged in later.
func interfaceWarnings(settings config.Config) []string {
	var names, warnings []string
	for _, entry := range settings.Interfaces {
		names = append(names, entry.Name)
	}
	for _, entry := range settings.Clients {
		if !slices.Contains(names, entry.Name) {
			names = append(names, entry.Name)
		}
	}
	for _, name := range names {
		switch _, err := radio.Lookup(name); {
		case errors.Is(err, radio.ErrMissing):
			warnings = append(warnings, fmt.Sprintf(`there is no interface %s now, so castord will wait for it; "ip link" lists the interfaces`, name))
		case errors.Is(err, radio.ErrNotEthernet):
			warnings = append(warnings, fmt.Sprintf("%s: %v", name, err))
		}
	}
	return append(warnings, clientsWarnings(settings)...)
}
