package firewall

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"
	"unsafe"

	"github.com/google/nftables"
	"golang.org/x/sys/unix"
)

// From linux/netfilter_ipv4/ip_tables.h. IPv6 has the same.
const (
	getInfo, getEntries = 64, 65
	tableNameSize       = 32
	// maxLegacySize is more than a hundred thousand rules.
	maxLegacySize = 32 << 20
)

var hookNames = map[nftables.ChainHook]string{
	unix.NF_INET_PRE_ROUTING: "PREROUTING", unix.NF_INET_LOCAL_IN: "INPUT", unix.NF_INET_FORWARD: "FORWARD",
	unix.NF_INET_LOCAL_OUT: "OUTPUT", unix.NF_INET_POST_ROUTING: "POSTROUTING",
}

// legacyInfo is struct ipt_getinfo.
type legacyInfo struct {
	Name             [tableNameSize]byte
	ValidHooks       uint32
	Starts, Policies [unix.NF_INET_NUMHOOKS]uint32
	Count, Size      uint32
}

// legacyFamily is how iptables-legacy or ip6tables-legacy is reached, and lays out its rules.
type legacyFamily struct {
	family        nftables.TableFamily
	domain, level int
	prefix        string
	// addressSize, and the offsets in an entry of the flags and of the offset of its target.
	addressSize, flagsAt, targetAt int
	// sourceAt is the offset of the source address in a packet, and gotoFlag marks a jump that does not return.
	sourceAt uint32
	gotoFlag byte
}

var legacyFamilies = []legacyFamily{
	{nftables.TableFamilyIPv4, unix.AF_INET, unix.SOL_IP, "ip", 4, 82, 88, 12, 2},
	{nftables.TableFamilyIPv6, unix.AF_INET6, unix.SOL_IPV6, "ip6", 16, 131, 140, 8, 4},
}

// aligned rounds up as C does before a 64-bit field.
func aligned(offset int) int {
	if runtime.GOARCH == "386" {
		return (offset + 3) &^ 3
	}
	return (offset + 7) &^ 7
}

func (r *Rules) openLegacy() {
	for _, fam := range legacyFamilies {
		for _, name := range []string{"raw", "mangle", "filter"} {
			if !fam.inUse(name) {
				continue
			}
			if info, entries, err := fam.read(name); err == nil {
				r.Chains = append(r.Chains, fam.chains(name, info, entries)...)
			}
		}
	}
}

// inUse keeps the kernel from loading a table just because it is asked for it.
func (fam legacyFamily) inUse(table string) bool {
	names, err := os.ReadFile("/proc/thread-self/net/" + fam.prefix + "_tables_names")
	if errors.Is(err, fs.ErrPermission) { // only root may read that
		_, err = os.Stat("/sys/module/" + fam.prefix + "table_" + table)
		return err == nil
	}
	return slices.Contains(strings.Fields(string(names)), table)
}

func (fam legacyFamily) read(table string) (info legacyInfo, entries []byte, err error) {
	fd, err := unix.Socket(fam.domain, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return info, nil, err
	}
	defer unix.Close(fd)
	buffer := make([]byte, binary.Size(info))
	copy(buffer, table)
	if err := getsockopt(fd, fam.level, getInfo, buffer); err != nil {
		return info, nil, err
	}
	if _, err := binary.Decode(buffer, binary.NativeEndian, &info); err != nil || info.Size > maxLegacySize {
		return info, nil, errors.Join(err, unix.E2BIG)
	}
	header := aligned(tableNameSize + 4)
	buffer = make([]byte, header+int(info.Size))
	copy(buffer, table)
	binary.NativeEndian.PutUint32(buffer[tableNameSize:], info.Size)
	return info, buffer[header:], getsockopt(fd, fam.level, getEntries, buffer)
}

// getsockopt passes the buffer's content in, which no wrapper of x/sys does.
func getsockopt(fd, level, option int, buffer []byte) error {
	size := uint32(len(buffer))
	//nolint:gosec // the kernel stays within the length given
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), uintptr(level), uintptr(option),
		uintptr(unsafe.Pointer(unsafe.SliceData(buffer))), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 {
		return errno
	}
	return nil
}

func (fam legacyFamily) chains(table string, info legacyInfo, entries []byte) (chains []Chain) {
	content := &legacyTable{fam, entries, map[string]uint32{}}
	for hook := range nftables.ChainHook(unix.NF_INET_NUMHOOKS) {
		if info.ValidHooks>>hook&1 != 0 {
			content.starts[hookNames[hook]] = info.Starts[hook]
			chains = append(chains, Chain{Family: fam.family, Table: table, Name: hookNames[hook], Legacy: true, hook: hook, table: content})
		}
	}
	return chains
}
