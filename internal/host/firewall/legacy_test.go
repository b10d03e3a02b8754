package firewall

import (
	"encoding/binary"
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"
)

// The real firewalls are in test/netns, where the kernel's own verdict is the measure.

func dropAll(fam legacyFamily) []byte {
	target := aligned(fam.targetAt+8) + 16
	entry := make([]byte, target+extensionHeader+8)
	binary.NativeEndian.PutUint16(entry[fam.targetAt:], uint16(target))
	binary.NativeEndian.PutUint16(entry[fam.targetAt+2:], uint16(len(entry)))
	binary.NativeEndian.PutUint32(entry[target+extensionHeader:], 0xffffffff)
	return entry
}

func dropsForwarded(fam legacyFamily, entries []byte) bool {
	addr := netip.IPv6Loopback()
	if fam.domain == unix.AF_INET {
		addr = netip.IPv4Unspecified()
	}
	rules := Rules{Chains: fam.chains("filter", legacyInfo{ValidHooks: 1 << unix.NF_INET_FORWARD}, entries)}
	_, found := rules.Drops(Packet{In: "a", Out: "b", Src: addr, Dst: addr, Port: 22})
	return found
}

func TestATableThatIsCutShortIsNotBlamed(t *testing.T) {
	for _, fam := range legacyFamilies {
		whole := dropAll(fam)
		for size := range len(whole) + 1 {
			if dropsForwarded(fam, whole[:size]) != (size == len(whole)) {
				t.Errorf("%s, with %d bytes of %d", fam.prefix, size, len(whole))
			}
		}
	}
}

func FuzzFileLegacyTable(f *testing.F) {
	for _, fam := range legacyFamilies {
		f.Add(dropAll(fam))
	}
	f.Fuzz(func(t *testing.T, entries []byte) {
		for _, fam := range legacyFamilies {
			if dropsForwarded(fam, entries) && len(entries) < fam.targetAt+extensionHeader {
				t.Error("less than a rule is blamed")
			}
		}
	})
}
