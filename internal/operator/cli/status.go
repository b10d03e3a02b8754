package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"castor/internal/operator/control"
)

const watchInterval = time.Second

// Control sequences of ECMA-48 and xterm.
const (
	enterScreen = "\x1b[?1049h\x1b[?25l" // the alternate screen, without a cursor
	leaveScreen = "\x1b[?25h\x1b[?1049l"
	cursorHome  = "\x1b[H"
	eraseLine   = "\x1b[2K"
	eraseBelow  = "\x1b[J"
)

func newStatusCommand(a *app) *cobra.Command {
	var asJSON, watch bool
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show interfaces, neighbours, peers, flows and drops",
		Long: `Show what the running daemon sees: its interfaces, its neighbours, nodes in range
that are no neighbours and why, its peers, each flow's next hop, reliability and
round trip, and why packets were dropped.`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			status, err := a.client().Status(cmd.Context())
			switch {
			case err != nil:
				return a.explain(err)
			case watch:
				return a.watch(cmd, status, asJSON)
			case asJSON:
				return writeJSON(cmd.OutOrStdout(), status)
			}
			_, err = io.WriteString(cmd.OutOrStdout(), renderStatus(status, status))
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON; with --watch, one object to a line")
	cmd.Flags().BoolVarP(&watch, "watch", "w", false, "refresh every second, until Ctrl-C")
	return cmd
}

// watch goes on while the daemon restarts.
func (a *app) watch(cmd *cobra.Command, status control.Status, asJSON bool) error {
	ctx, stop := untilInterrupted(cmd.Context())
	defer stop()
	out := cmd.OutOrStdout()
	screen, onScreen := terminalOf(out)
	if onScreen = onScreen && !asJSON; onScreen {
		fmt.Fprint(out, enterScreen)
		defer fmt.Fprint(out, leaveScreen)
	}
	var fetchErr error
	for previous := status; ; {
		var err error
		switch {
		case onScreen:
			text := renderStatus(status, previous)
			if fetchErr != nil {
				text = fetchErr.Error() + "\nWaiting for it.\n"
			}
			width, height, _ := term.GetSize(int(screen.Fd()))
			_, err = io.WriteString(out, fitScreen(text, width, height))
		case fetchErr != nil:
			warn(cmd, fetchErr.Error())
		case asJSON:
			err = json.NewEncoder(out).Encode(status)
		default:
			_, err = fmt.Fprintln(out, renderStatus(status, previous))
		}
		if err != nil || !pause(ctx, watchInterval) {
			return err
		}
		previous = status
		if status, fetchErr = a.client().Status(ctx); ctx.Err() != nil {
			return nil // Ctrl-C is how a watch ends
		}
	}
}

// pause returns false if ctx ended first.
func pause(ctx context.Context, duration time.Duration) bool {
	select {
	case <-time.After(duration):
		return true
	case <-ctx.Done():
		return false
	}
}

// fitScreen redraws in place, and cuts what would scroll. A serial console
// reports a size of zero.
func fitScreen(text string, width, height int) string {
	if width <= 0 || height <= 0 {
		width, height = 80, 24
	}
	var rows []string
	for line := range strings.Lines(text) {
		runes := []rune(strings.TrimSuffix(line, "\n"))
		for ; len(runes) > width; runes = runes[width:] {
			rows = append(rows, string(runes[:width]))
		}
		rows = append(rows, string(runes))
	}
	if room := max(height-1, 1); len(rows) > room {
		rows = append(rows[:room-1], fmt.Sprintf("(%d more lines)", len(rows)-room+1))
	}
	return cursorHome + eraseLine + strings.Join(rows, "\n"+eraseLine) + "\n" + eraseBelow
}
