package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"castor/internal/lab"
	"castor/internal/lab/air"
	"castor/internal/lab/topology"
)

// demoLimit ends a demo that has gone wrong.
const demoLimit = 50 * time.Second

func newDemoCommand() *cobra.Command {
	var castord, web string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Show a mesh of real daemons routing around a blackhole",
		Long: "Starts six castord processes in network namespaces, pings across them, turns the relay in use\n" +
			"into a blackhole and shows the recovery. It takes half a minute and leaves nothing behind.\n" +
			"It needs ping, and either root or a user namespace with access to /dev/net/tun.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			path, err := findCastord(castord)
			if err != nil {
				return err
			}
			if web != "" {
				return runWebDemo(cmd.Context(), path, web, newScreen(cmd.OutOrStdout()))
			}
			if err := air.Sandbox(); err != nil {
				return err
			}
			return runDemo(cmd.Context(), path, newScreen(cmd.OutOrStdout()), (*show).play)
		},
	}
	cmd.Flags().StringVar(&castord, "castord", "", "the castord `program` (default: the one beside castorlab, or on the PATH)")
	cmd.Flags().StringVar(&web, "web", "", "serve the mesh's web page on this `address`, such as 127.0.0.1:8080, and stay up until Ctrl-C")
	return cmd
}

func findCastord(chosen string) (string, error) {
	if chosen != "" {
		return exec.LookPath(chosen)
	}
	if self, err := os.Executable(); err == nil {
		if path, err := exec.LookPath(filepath.Join(filepath.Dir(self), "castord")); err == nil {
			return path, nil
		}
	}
	if path, err := exec.LookPath("castord"); err == nil {
		return path, nil
	}
	return "", errors.New(`castord is neither beside castorlab nor on the PATH: run "make build", or name it with --castord`)
}

func runDemo(ctx context.Context, castord string, out *screen, script func(*show, context.Context) error) error {
	mesh, err := lab.New(castord, topology.Chains(demoChains))
	if err != nil {
		return err
	}
	s := &show{screen: out, mesh: mesh, from: mesh.Node("camp"), to: mesh.Node("clinic")}
	return errors.Join(script(s, ctx), mesh.Close())
}
