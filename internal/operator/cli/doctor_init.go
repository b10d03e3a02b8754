package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"castor/internal/host/wifi"
	"castor/internal/operator/config"
	"castor/internal/operator/store"
	"castor/internal/trust/order"
)

// prepareRadios is the last step of init: it gets idle radios away from
// NetworkManager, and warns of whatever else would keep one from joining.
func (a *app) prepareRadios(cmd *cobra.Command, settings config.Config, state order.State) {
	var radios wifi.Kernel
	defer radios.Close()
	var reserved []string
	if a.dir == "" { // with --dir, nothing outside it is written
		var err error
		if reserved, err = reserveRadios(cmd.Context(), &radios, settings); err != nil {
			warn(cmd, fmt.Sprintf("NetworkManager may keep the radios: %v", err))
		} else if reserved != nil {
			fmt.Fprintf(cmd.OutOrStdout(), "NetworkManager leaves %s to castord; %s says how to undo that.\n",
				strings.Join(reserved, ", "), wifi.ReservationFile)
		}
	}
	for _, entry := range settings.Interfaces {
		// An interface that is missing or wired has no obstacles.
		report, _ := wifi.Examine(&radios, entry.Name, config.Cell(entry.Radio, state.Anchor(), state.Moves))
		for _, obstacle := range report.Obstacles {
			// NetworkManager takes a moment to let go.
			if obstacle.Check != wifi.CheckHolder || !slices.Contains(reserved, entry.Name) {
				warn(cmd, fmt.Sprintf("%s\n  remedy: %s", printable(obstacle.Text), printable(obstacle.Remedy)))
			}
		}
	}
}

// reserveRadios does nothing on a machine without NetworkManager.
func reserveRadios(ctx context.Context, radios wifi.Observer, settings config.Config) ([]string, error) {
	if _, err := os.Stat(filepath.Dir(wifi.ReservationFile)); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	previous, err := os.ReadFile(wifi.ReservationFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var names []string
	for _, entry := range settings.Interfaces {
		if entry.Radio.Mode != wifi.ModeNone {
			names = append(names, entry.Name)
		}
	}
	for _, entry := range settings.Clients {
		names = append(names, entry.Name)
	}
	reserved, file := wifi.Reserve(radios, names, string(previous))
	switch file {
	case string(previous):
		return reserved, nil
	case "":
		err = os.Remove(wifi.ReservationFile)
	default:
		err = store.Replace(wifi.ReservationFile, []byte(file), 0o644)
	}
	if err == nil {
		err = reloadNetworkManager(ctx)
	}
	if err != nil {
		return nil, err
	}
	return reserved, nil
}

func reloadNetworkManager(ctx context.Context) error {
	const notRunning = 8 // nmcli(1), EXIT STATUS
	cmd := exec.CommandContext(ctx, "nmcli", "general", "reload", "conf")
	output, err := cmd.CombinedOutput()
	if err == nil || errors.Is(err, exec.ErrNotFound) || cmd.ProcessState.ExitCode() == notRunning {
		return nil
	}
	return fmt.Errorf("%s: %w: %s", strings.Join(cmd.Args, " "), err, strings.TrimSpace(string(output)))
}
