package daemon

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/vishvananda/netlink"

	"castor/internal/lab/air"
)

// isolatedMark is set for the copy of the tests that has a network of its own.
const isolatedMark = "CASTOR_TEST_ISOLATED"

// TestMain gives the whole process a network namespace, as a daemon's goroutines
// cannot be kept on one thread.
func TestMain(m *testing.M) {
	if err := runIsolated(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runIsolated(m *testing.M) error {
	if os.Getenv(isolatedMark) != "" {
		err := netlink.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: "lo"}})
		if err == nil {
			m.Run()
		}
		return err
	}
	self, err := os.Executable()
	if err = errors.Join(err, air.Sandbox()); err != nil {
		return err
	}
	cmd := exec.Command(self, os.Args[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), isolatedMark+"=1"), os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	return cmd.Run()
}
