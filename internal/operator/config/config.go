// Package config turns castord.toml into validated settings. It is strict: a
// misspelt key is an error that names the line and the likely fix.
package config

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"castor/internal/host/wifi"
	"castor/internal/link"
	"castor/internal/operator/textfile"
	"castor/internal/tun"
)

// Version is the newest format that this package reads.
const Version = 1

// MaxInterfaces bounds the interfaces of one node.
const MaxInterfaces = 16

// Config is a node's settings. The zero value of each field is its default.
// The node's name and addresses are in its certificate, not here.
type Config struct {
	// Leaf keeps the node from relaying others' traffic.
	Leaf bool
	// PlainTUN turns the TUN device's offloads off.
	PlainTUN   bool
	LogLevel   slog.Level
	Interfaces []Interface
	UDP        UDP
	Clients    []Clients
	Routes     Routes
	Gateway    Gateway
	DNS        DNS
	Web        Web
	// Metrics is where to serve Prometheus metrics, if it is valid.
	Metrics netip.AddrPort
}

// Interface is a network interface that carries the mesh.
type Interface struct {
	Name  string
	Radio wifi.Settings
	// Cost, unless it is zero, stands in for what castord would measure of each link.
	Cost time.Duration
	// Backup has the links carry traffic only when nothing else does.
	Backup bool
	// NoTransmitStatus keeps castord from asking the driver which frames were lost.
	NoTransmitStatus bool
}

// LinkCost returns what the interface's links are to cost, or zero if they are measured.
func (i Interface) LinkCost() time.Duration {
	if i.Backup {
		return link.Backup
	}
	return i.Cost
}

// Load reads a config file. The error lists every mistake, one to a line.
func Load(path string) (Config, error) {
	text, err := textfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return Config{}, fmt.Errorf(`%w: "castord init" writes it`, err)
	}
	if err != nil {
		return Config{}, err
	}
	return Parse(path, text)
}

// Parse is Load for text that textfile has decoded.
func Parse(path, text string) (Config, error) {
	root, err := parseDocument(path, text)
	if err != nil {
		return Config{}, err
	}
	return read(root)
}

func read(root *table) (Config, error) {
	if version, found := field[int64](root, "version"); found && version != Version {
		root.reject("version", fmt.Errorf("this castord reads version %d, not %d: upgrade castord, or correct the number", Version, version))
		return Config{}, root.doc.err() // other keys may mean something else there
	}
	var config Config
	config.Leaf, _ = field[bool](root, "leaf")
	config.PlainTUN, _ = field[bool](root, "plain_tun")
	config.LogLevel = parsed(root, "log_level", parseLogLevel)
	config.Interfaces = readInterfaces(root)
	config.UDP = readUDP(root)
	config.Clients = readClients(root)
	config.Routes = readRoutes(root.table("routes"), len(config.Clients) > 0)
	config.Gateway = readGateway(root.table("gateway"))
	config.DNS = readDNS(root.table("dns"))
	config.Web = readWeb(root.table("web"))
	metrics := root.table("metrics")
	config.Metrics = readListen(metrics, 9477)
	root.doc.rejectUnknownKeys()
	if len(config.Interfaces) == 0 && !config.UDP.InUse() && root.doc.err() == nil {
		return Config{}, fmt.Errorf(`%s names no interface: add an [[interface]] table with a line such as name = "wlan0"`, root.doc.path)
	}
	if err := root.doc.err(); err != nil {
		return Config{}, err
	}
	return config, nil
}

func readInterfaces(root *table) []Interface {
	var interfaces []Interface
	for i, entry := range root.tables("interface", "name") {
		name := parsed(entry, "name", func(name string) (string, error) { return name, ValidateInterfaceName(name) })
		switch _, named := entry.values["name"]; {
		case !named:
			entry.reject("name", errors.New(`this interface has no name: add a line such as name = "wlan0"`))
		case name != "" && slices.ContainsFunc(interfaces, func(other Interface) bool { return other.Name == name }):
			entry.reject("name", fmt.Errorf("%s is listed twice: remove one of its tables", name))
		case i == MaxInterfaces:
			entry.reject("name", fmt.Errorf("castord runs on at most %d interfaces: remove some", MaxInterfaces))
		}
		read := Interface{Name: name, Radio: readRadio(entry)}
		read.Cost, read.Backup = readCost(entry)
		if wanted, stated := field[bool](entry, "transmit_status"); stated {
			read.NoTransmitStatus = !wanted
		}
		interfaces = append(interfaces, read)
	}
	return interfaces
}

// leastCost is that of a fast cable. Less would be lost in the rounding of adverts.
const leastCost = 50 * time.Microsecond

func readCost(entry *table) (cost time.Duration, backup bool) {
	backup, _ = field[bool](entry, "backup")
	switch micros, stated := field[int64](entry, "cost"); {
	case !stated:
	case micros < leastCost.Microseconds() || micros > link.MaxCost.Microseconds():
		entry.reject("cost", fmt.Errorf("cost %d is not from %d to %d: write the microseconds that a frame should count as, such as 2500 for 2 Mbit/s, or remove the line to have it measured",
			micros, leastCost.Microseconds(), link.MaxCost.Microseconds()))
	case backup:
		entry.reject("cost", errors.New("cost has no effect on a backup: remove one of the two"))
	default:
		cost = time.Duration(micros) * time.Microsecond
	}
	return cost, backup
}

// ValidateInterfaceName accepts what Linux could call a mesh's interface.
func ValidateInterfaceName(name string) error {
	const maxLength = 15
	switch {
	case name == tun.Name:
		return fmt.Errorf("%s is castord's own device: name the Wi-Fi or Ethernet interface that carries the mesh", name)
	case name == "" || name == "." || name == ".." || len(name) > maxLength || !isPlainText(name) ||
		strings.ContainsAny(name, "/:,") || strings.ContainsFunc(name, unicode.IsSpace):
		return fmt.Errorf(`%q is not an interface name: use one from "ip link", such as "wlan0"`, name)
	}
	return nil
}

func isPlainText(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

func parseLogLevel(name string) (slog.Level, error) {
	for _, level := range []slog.Level{slog.LevelDebug, slog.LevelInfo, slog.LevelWarn, slog.LevelError} {
		if strings.EqualFold(name, level.String()) {
			return level, nil
		}
	}
	return 0, fmt.Errorf(`log_level %q is unknown: use "debug", "info", "warn" or "error"`, name)
}

// readListen takes the port that its advice suggests.
func readListen(t *table, examplePort int) netip.AddrPort {
	return parsed(t, "listen", func(text string) (netip.AddrPort, error) {
		address, err := netip.ParseAddrPort(text)
		if text != "" && (err != nil || address.Port() == 0 || !isPlainText(text)) {
			return address, fmt.Errorf(`listen %q is not an IP address with a port from 1 to 65535: write "127.0.0.1:%d", or "[::]:%[2]d" for everyone`, text, examplePort)
		}
		return address, nil
	})
}
