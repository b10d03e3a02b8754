package cli

import (
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/coreos/go-systemd/v22/journal"
	"github.com/spf13/cobra"

	"castor/internal/host/daemon"
)

func newRunCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the daemon in the foreground",
		Long: `Run the daemon in the foreground, logging to standard error. It creates the
device castor0, and needs CAP_NET_ADMIN and CAP_NET_RAW.

SIGHUP applies the config file again, whole or not at all. SIGTERM and SIGINT
remove the device and the control socket, and end the daemon.

--listen and --peer stand in for what the config says, until the daemon ends.`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			udp, err := readUDPFlags(cmd.Flags())
			if err != nil {
				return usageError{err}
			}
			ctx, stop := untilInterrupted(cmd.Context())
			defer stop()
			reload := make(chan os.Signal, 1)
			signal.Notify(reload, syscall.SIGHUP)
			defer signal.Stop(reload)
			signal.Ignore(syscall.SIGPIPE) // routing outlives the reader of its log
			// One goroutine does nearly all the work. With more processors, Go's
			// scheduler only wakes threads that find nothing to do.
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
			defer daemon.LimitMemory()()
			toJournal, _ := journal.StderrIsJournalStream()
			return daemon.Run(ctx, daemon.Options{
				Layout: a.layout(), Version: buildVersion(), Log: cmd.ErrOrStderr(), Journal: toJournal, Reload: reload, UDP: udp,
			})
		},
	}
	addUDPFlags(cmd.Flags())
	return cmd
}
