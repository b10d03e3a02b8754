package air

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"os/signal"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	tunDevice = "/dev/net/tun"
	// sandboxMark is set in the environment of the copy that Sandbox starts.
	sandboxMark = "CASTORLAB_SANDBOX"
)

// Sandbox gets the privileges that networks need, or says what is missing.
// Without root it runs the program again in a user namespace and exits as that
// copy does, so call it before doing anything else.
func Sandbox() error { return sandbox() }

// SandboxListening is [Sandbox] that also listens on a TCP address of the user's own network, which the copy has left.
func SandboxListening(address netip.AddrPort) (net.Listener, error) {
	if Sandboxed() {
		const firstInherited = 3
		inherited := os.NewFile(firstInherited, "listener")
		defer inherited.Close()
		if err := sandbox(); err != nil {
			return nil, err
		}
		return net.FileListener(inherited)
	}
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(address))
	if err != nil {
		return nil, fmt.Errorf("%w: choose another address", err)
	}
	file, err := listener.File()
	if err == nil {
		err = errors.Join(sandbox(file), file.Close())
	}
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

func sandbox(bequest ...*os.File) error {
	if err := checkTUN(); err != nil {
		return err
	}
	if privileged() {
		return nil
	}
	if Sandboxed() {
		return noUserNamespace(errors.New("it grants no privileges"))
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	cmd := exec.Command(self, os.Args[1:]...)
	cmd.Env = append(os.Environ(), sandboxMark+"=1")
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	cmd.ExtraFiles = bequest
	cmd.SysProcAttr = &syscall.SysProcAttr{
		// Threads must be allowed back into the network namespace they start in.
		Cloneflags:  unix.CLONE_NEWUSER | unix.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
		Pdeathsig:   syscall.SIGKILL,
	}
	if err := cmd.Start(); err != nil {
		return noUserNamespace(err)
	}
	// A terminal sends Ctrl-C to the copy too; anything else ends both.
	signal.Ignore(os.Interrupt)
	signal.Reset(syscall.SIGTERM)
	_ = cmd.Wait() // the copy has said what went wrong
	os.Exit(cmd.ProcessState.ExitCode())
	return nil
}

// Sandboxed reports whether this is the copy that [Sandbox] starts, or its child.
func Sandboxed() bool { return os.Getenv(sandboxMark) != "" }

func privileged() bool {
	const needed = 1<<unix.CAP_SYS_ADMIN | 1<<unix.CAP_NET_ADMIN | 1<<unix.CAP_NET_RAW
	var sets [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
	return err == nil && sets[0].Effective&needed == needed
}

func noUserNamespace(cause error) error {
	return fmt.Errorf("network namespaces need root or a user namespace, and this system refuses one (%w).\n"+
		"Run this with sudo (in a container: --privileged), or allow user namespaces with whichever of these exist:\n"+
		"  sudo sysctl user.max_user_namespaces=1000\n"+
		"  sudo sysctl kernel.unprivileged_userns_clone=1\n"+
		"  sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0", cause)
}

func checkTUN() error {
	device, err := os.OpenFile(tunDevice, os.O_RDWR, 0)
	switch {
	case err == nil:
		return device.Close()
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w.\nRun this with sudo, or give the device the mode that most distributions give it:\n"+
			"  sudo chmod 666 %s", err, tunDevice)
	default:
		return fmt.Errorf("%w.\nLoad the driver with `sudo modprobe tun`, or give a container `--device %s`", err, tunDevice)
	}
}
