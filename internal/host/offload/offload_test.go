package offload

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"
)

// naiveChecksum is RFC 1071, word by word.
func naiveChecksum(b []byte) uint16 {
	total := 0
	for i, octet := range b {
		total += int(octet) << (8 * (1 - i%2))
	}
	for total > 0xffff {
		total = total>>16 + total&0xffff
	}
	return ^uint16(total)
}

// segment describes a packet, which build makes without the package's help.
type segment struct {
	ipv6, udp              bool
	class, hops, host      byte
	flags, option          byte
	id, port, window, frag uint16
	seq, ack               uint32
	payload                []byte
}

func (s segment) build() []byte {
	be := binary.BigEndian
	protocol, gap := byte(unix.IPPROTO_TCP), 16
	body := be.AppendUint16([]byte{0, 80}, s.port)
	if s.udp {
		protocol, gap = unix.IPPROTO_UDP, 6
		body = append(be.AppendUint16(body, uint16(8+len(s.payload))), 0, 0)
	} else {
		body = append(be.AppendUint32(be.AppendUint32(body, s.seq), s.ack), 6<<4, flagACK|s.flags)
		body = append(be.AppendUint16(body, s.window), 0, 0, 0, 0, 1, 1, 1, s.option)
	}
	body = append(body, s.payload...)
	addresses := []byte{10, 0, 0, 1, 10, 0, 1, s.host}
	if s.ipv6 {
		addresses = bytes.Repeat(addresses, 4)
	}
	checksum := naiveChecksum(slices.Concat(addresses, be.AppendUint16([]byte{0, protocol}, uint16(len(body))), body))
	if checksum == 0 && s.udp {
		checksum = 0xffff
	}
	be.PutUint16(body[gap:], checksum)
	if s.ipv6 {
		return slices.Concat(be.AppendUint16([]byte{6 << 4, s.class, 0, 0}, uint16(len(body))), []byte{protocol, s.hops}, addresses, body)
	}
	ip := be.AppendUint16(be.AppendUint16(be.AppendUint16([]byte{0x45, s.class}, uint16(20+len(body))), s.id), s.frag)
	ip = append(append(ip, s.hops, protocol, 0, 0), addresses...)
	be.PutUint16(ip[10:], naiveChecksum(ip))
	return append(ip, body...)
}

func (s segment) next() segment {
	s.id, s.seq = s.id+1, s.seq+uint32(len(s.payload))
	return s
}

func stream(s segment, count int) (packets [][]byte) {
	for range count {
		packets, s = append(packets, s.build()), s.next()
	}
	return packets
}

// mustSurvive merges packets, splits them again, and returns the lengths of the runs.
func mustSurvive(t *testing.T, udp bool, packets [][]byte) (runs []int) {
	t.Helper()
	var got [][]byte
	m := NewMerger(func(b []byte, count int) {
		if split := Split(b, func(packet []byte) { got = append(got, bytes.Clone(packet)) }); split != count {
			t.Errorf("%d packets were merged, and %d came out", count, split)
		}
		runs = append(runs, count)
	})
	m.UDP = udp
	for _, packet := range packets {
		m.Add(packet)
	}
	m.Flush()
	if !slices.EqualFunc(got, packets, bytes.Equal) {
		t.Fatal(cmp.Diff(packets, got))
	}
	return runs
}

func eachKind(t *testing.T, test func(*testing.T, segment)) {
	t.Helper()
	for kind := range 4 {
		s := segment{ipv6: kind&1 != 0, udp: kind&2 != 0, id: 0xfffe, seq: 1<<32 - 150, payload: bytes.Repeat([]byte("odd"), 33)}
		t.Run(fmt.Sprintf("ipv6=%t,udp=%t", s.ipv6, s.udp), func(t *testing.T) { test(t, s) })
	}
}

func TestSumAgreesWithTheNaiveOne(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for size := range 300 {
		noise := make([]byte, size)
		_, _ = random.Read(noise)
		for _, b := range [][]byte{noise, bytes.Repeat([]byte{0xff}, size)} {
			var got [2]byte
			if putSum(got[:], ^fold(sum(b, 0))); binary.BigEndian.Uint16(got[:]) != naiveChecksum(b) {
				t.Fatalf("%x: got %x, want %x", b, got, naiveChecksum(b))
			}
		}
	}
}

func TestRunsAreAsLongAsTheKernelTakes(t *testing.T) {
	eachKind(t, func(t *testing.T, s segment) {
		for size, want := range map[int][]int{99: {64, 6}, 1280: {51, 19}} {
			s.payload = bytes.Repeat([]byte{7}, size)
			if got := mustSurvive(t, true, stream(s, 70)); !slices.Equal(got, want) {
				t.Errorf("payloads of %d bytes: runs of %v, want %v", size, got, want)
			}
		}
		if runs := mustSurvive(t, false, stream(s, 2)); s.udp != (len(runs) == 2) {
			t.Errorf("for a kernel without the UDP offload: runs of %v", runs)
		}
	})
}

func TestMergingChangesNothing(t *testing.T) {
	changes := []func(*segment){
		func(s *segment) { s.class++ }, func(s *segment) { s.hops++ }, func(s *segment) { s.host++ },
		func(s *segment) { s.port++ }, func(s *segment) { s.seq++ }, func(s *segment) { s.ack++ },
		func(s *segment) { s.window++ }, func(s *segment) { s.option++ }, func(s *segment) { s.id++ },
		func(s *segment) { s.flags ^= flagPSH }, func(s *segment) { s.flags ^= flagFIN }, func(s *segment) { s.flags ^= 0x80 },
		func(s *segment) { s.frag ^= 0x2000 }, func(s *segment) { s.udp = !s.udp }, func(s *segment) { s.ipv6 = !s.ipv6 },
		func(s *segment) { s.payload = s.payload[1:] }, func(s *segment) { s.payload = nil },
		func(s *segment) { s.payload = append([]byte{1}, s.payload...) },
	}
	eachKind(t, func(t *testing.T, s segment) {
		for _, change := range changes {
			changed := s.next().next()
			change(&changed)
			mustSurvive(t, true, slices.Concat(stream(s, 2), stream(changed, 3)))
		}
	})
}

// A merged packet gets new checksums, which must not hide a bad one.
func TestDamagedPacketsReachTheKernelAsTheyAre(t *testing.T) {
	eachKind(t, func(t *testing.T, s segment) {
		for which := range 3 {
			for at := range len(s.build()) {
				packets := stream(s, 3)
				packets[which][at] ^= 0x14
				mustSurvive(t, true, packets)
				packets[which] = packets[which][:at+1]
				mustSurvive(t, true, packets)
			}
		}
	})
}

func TestSplitSurvivesAnyHeader(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	eachKind(t, func(t *testing.T, s segment) {
		packet := s.build()
		for range 20000 {
			b := append(make([]byte, HeaderSize), packet[:rng.IntN(len(packet))]...)
			header{uint8(rng.IntN(2)), uint8(rng.IntN(6)), 0, rng.IntN(50), rng.IntN(60), rng.IntN(20)}.put(b)
			delivered := 0
			if count := Split(b, func([]byte) { delivered++ }); count != delivered {
				t.Fatalf("%x: %d packets, and a count of %d", b, delivered, count)
			}
		}
	})
}

func mergeAndSplit() (run func(), size int) {
	packets := stream(segment{payload: make([]byte, 1268)}, 48)
	m := NewMerger(func(b []byte, _ int) { Split(b, func([]byte) {}) })
	return func() {
		for _, packet := range packets {
			m.Add(packet)
		}
		m.Flush()
	}, len(packets) * len(packets[0])
}

func TestNothingAllocates(t *testing.T) {
	if run, _ := mergeAndSplit(); testing.AllocsPerRun(10, run) > 0 {
		t.Error("merging or splitting allocates")
	}
}

func BenchmarkMergeAndSplit(b *testing.B) {
	run, size := mergeAndSplit()
	b.SetBytes(int64(size))
	for b.Loop() {
		run()
	}
}
