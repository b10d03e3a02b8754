// Package cli is castord's command line.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"castor/internal/operator/control"
	"castor/internal/operator/store"
)

// Exit codes.
const (
	exitOK      = 0
	exitFailure = 1
	exitUsage   = 2
)

// errSilent is a failure about which the command has said everything.
var errSilent = errors.New("failed")

// Streams are a command's standard input and outputs.
type Streams struct {
	In       io.Reader
	Out, Err io.Writer
}

// app is what all commands share.
type app struct {
	dir string
	// parsed is set once cobra has accepted the command line.
	parsed bool
}

// Main runs a command line and returns its exit code.
func Main(ctx context.Context, args []string, streams Streams) int {
	a := new(app)
	root := a.root(streams)
	tightenBuiltins(root)
	root.SetArgs(append([]string{}, args...)) // cobra takes nil to mean os.Args
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, errSilent):
		return exitFailure
	}
	fmt.Fprintln(streams.Err, "castord:", err)
	if _, isUsage := errors.AsType[usageError](err); isUsage || !a.parsed {
		fmt.Fprintf(streams.Err, "See \"%s --help\".\n", cmd.CommandPath())
		return exitUsage
	}
	return exitFailure
}

// NewRoot returns the tree of commands, for making man pages and completions.
func NewRoot(streams Streams) *cobra.Command { return new(app).root(streams) }

func (a *app) root(streams Streams) *cobra.Command {
	root := &cobra.Command{
		Use:   "castord",
		Short: "Route IP over an ad hoc Wi-Fi mesh",
		Long: `castord routes IP over an ad hoc Wi-Fi mesh, and keeps doing so when members
fail, move or turn hostile.

Run "castord init" on each node with the same secret, then start the service or
"castord run". The exit code is 0 on success, 1 on failure and 2 for wrong usage.`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("dir") && a.dir == "" {
				return errors.New("--dir is empty: name a directory, or leave the flag out for the system's")
			}
			a.parsed = true
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			fmt.Fprintln(cmd.ErrOrStderr(), cmd.UsageString())
			return usageError{errors.New("name a command")}
		},
	}
	root.SetIn(streams.In)
	root.SetOut(streams.Out)
	root.SetErr(streams.Err)
	root.PersistentFlags().StringVar(&a.dir, "dir", "", "keep the config, keys and control socket in this `directory`, not in /etc, /var/lib and /run")
	_ = root.MarkPersistentFlagDirname("dir") // fails only for an unknown flag
	for _, cmd := range []*cobra.Command{
		newInitCommand(a),
		newRunCommand(a),
		newCheckCommand(a),
		newStatusCommand(a),
		newPingCommand(a),
		newTraceCommand(a),
		newMapCommand(a),
		newNodesCommand(a),
		newAcceptCommand(a),
		newDoctorCommand(a),
		newCACommand(a),
		newRevokeCommand(a),
		newMeshCommand(a),
		newCleanCommand(a),
		newVersionCommand(),
	} {
		if cmd.ValidArgsFunction == nil {
			cmd.ValidArgsFunction = cobra.NoFileCompletions
		}
		root.AddCommand(cmd)
	}
	return root
}

func (a *app) layout() store.Layout { return store.NewLayout(a.dir) }

func (a *app) client() control.Client { return control.Client{Path: a.layout().Socket()} }

// startAdvice says how to start the daemon.
func (a *app) startAdvice() string {
	if _, err := os.Stat("/run/systemd/system"); err == nil && a.dir == "" {
		return "systemctl enable --now castord"
	}
	return a.layout().Command("run")
}

// explain adds the remedy to an error from the control socket.
func (a *app) explain(err error) error {
	if errors.Is(err, control.ErrNotRunning) {
		return fmt.Errorf("%w: start it with %q", err, a.startAdvice())
	}
	return err
}

// untilInterrupted returns a context that ends at SIGINT or SIGTERM. A second
// signal ends the process the usual way.
func untilInterrupted(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

func warn(cmd *cobra.Command, warnings ...string) {
	for _, warning := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
}

func writeJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
