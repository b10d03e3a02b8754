package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"castor/internal/operator/control"
)

func (e *examination) checkPrivileges() {
	missing := e.host.MissingCapabilities()
	switch {
	case len(missing) == 0:
		e.pass("privileges", "this user has CAP_NET_ADMIN and CAP_NET_RAW")
	case e.node.StatusErr == nil:
		e.pass("privileges", "the daemon is running, so it has the privileges it needs")
	default:
		e.add(Error, "privileges", "this user lacks "+strings.Join(missing, " and ")+", which castord needs",
			"use sudo, or give the container those capabilities; the service has them by itself")
	}
}

func (e *examination) checkTUN() {
	switch err := e.host.OpenTUN(); {
	case err == nil, e.node.StatusErr == nil:
		e.pass("tun", "the kernel has TUN devices")
	case errors.Is(err, fs.ErrPermission):
		e.add(Error, "tun", err.Error(), "use sudo, or give the container the device /dev/net/tun")
	default:
		e.add(Error, "tun", err.Error(), "modprobe tun  # on OpenWrt, install kmod-tun")
	}
}

func (e *examination) checkFiles() {
	layout := e.node.Layout
	switch err := e.node.ConfigErr; {
	case err == nil:
		e.pass("config", layout.Config+" is valid")
	case errors.Is(err, fs.ErrNotExist):
		e.add(Error, "config", layout.Config+" does not exist", layout.Command("init"))
	case errors.Is(err, fs.ErrPermission):
		e.add(Error, "config", err.Error(), "sudo "+layout.Command("doctor"))
	default:
		for line := range strings.Lines(err.Error()) {
			e.add(Error, "config", strings.TrimSpace(line), "correct the file, then try it with: "+layout.Command("check"))
		}
	}

	switch err := e.node.KeysErr; {
	case err == nil:
		e.pass("keys", "the key and the certificate belong together")
	case errors.Is(err, fs.ErrNotExist):
		e.add(Error, "keys", layout.StateDir+" lacks the node's key or certificate", layout.Command("init"))
	case errors.Is(err, fs.ErrPermission):
		e.add(Warning, "keys", "this user may not read the keys, so the mesh's default cell is unknown", "sudo "+layout.Command("doctor"))
	default:
		e.add(Error, "keys", err.Error(), "restore "+layout.StateDir+" from a backup, or run: "+layout.Command("init"))
	}
	if e.node.KeysForeign {
		e.add(Error, "keys", "the keys do not belong to the owner of "+layout.StateDir+", so the service cannot read them",
			"chown -R castor:castor "+layout.StateDir)
	}
	for _, warning := range e.node.KeyWarnings {
		e.add(Warning, "keys", warning, fmt.Sprintf("chmod 600 %s %s", layout.Key(), layout.Certificate()))
	}
}

func (e *examination) checkDaemon() {
	start, restart := "systemctl enable --now castord  # if that fails: journalctl -u castord", "systemctl restart castord"
	if e.node.Layout.Dir != "" {
		start, restart = e.node.Layout.Command("run"), "stop castord and start it again"
	}
	status := e.node.Status
	switch err := e.node.StatusErr; {
	case errors.Is(err, control.ErrNotRunning):
		e.add(Warning, "daemon", "castord is not running, so neighbours and strangers are unknown", start)
	case errors.Is(err, fs.ErrPermission):
		e.add(Warning, "daemon", "this user may not use the control socket", "use sudo, or join the group castor")
	case err != nil:
		e.add(Error, "daemon", err.Error(), restart)
	case status.Reload.Error != "":
		e.add(Warning, "daemon", "castord refused the last reload, and runs on its old config: "+status.Reload.Error,
			"correct that, then reload again")
	case status.Version != e.node.Version:
		e.add(Warning, "daemon", fmt.Sprintf("version %s is running, but %s is installed", status.Version, e.node.Version), restart)
	default:
		e.pass("daemon", fmt.Sprintf("castord is running as %q, %s", status.Name, status.IPv4))
	}
}
