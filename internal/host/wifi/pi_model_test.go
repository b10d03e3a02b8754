package wifi

import (
	"log/slog"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// field is a second-by-second model of radios in IBSS, each with a keeper.
type field struct {
	random *rand.Rand
	second int
	nodes  []*fieldNode
	// inRange must be symmetric.
	inRange func(a, b int) bool
	// forged beacons are heard by all, and lead to no cell.
	forged func() []beacon
}

type fieldNode struct {
	*Keeper
	radio *fakeDriver
	// pi is nil for a radio under mac80211.
	pi    *piDriver
	boots int
}

func newField(seed uint64, inRange func(a, b int) bool) *field {
	return &field{random: rand.New(rand.NewPCG(seed, 0)), inRange: inRange}
}

func (f *field) add(isPi bool, boots int) *fieldNode {
	b := newBench(nil)
	n := &fieldNode{Keeper: b.Keeper, radio: b.fakeDriver, boots: boots}
	n.log = slog.New(slog.DiscardHandler)
	if isPi {
		n.radio.radio.Mesh = false
		n.pi = &piDriver{fakeDriver: n.radio, field: f, number: len(f.nodes), asleep: true, noted: map[BSSID]notedBeacon{}}
		n.system = n.pi
	}
	f.nodes = append(f.nodes, n)
	return n
}

func (f *field) run(seconds int) {
	for range seconds {
		f.second++
		for _, i := range f.random.Perm(len(f.nodes)) {
			if n := f.nodes[i]; f.second >= n.boots {
				if n.pi != nil {
					n.pi.tick()
				}
				n.poll()
			}
		}
	}
}

// cellsAround returns a beacon for each neighbour that is in a cell.
func (f *field) cellsAround(number int) (heard []beacon) {
	for i, n := range f.nodes {
		if link := n.radio.link; i != number && f.inRange(number, i) && link.inCell() {
			heard = append(heard, beacon{bssid: link.BSSID, ssid: link.SSID, channel: link.Channel})
		}
	}
	return heard
}

// united tells whether all nodes have joined one cell of the mesh.
func (f *field) united() bool {
	return !slices.ContainsFunc(f.nodes, func(n *fieldNode) bool {
		return n.State().Phase != PhaseJoined || n.radio.link.SSID != testSettings.SSID || n.radio.link.BSSID != f.nodes[0].radio.link.BSSID
	})
}

// piDriver is brcmfmac as its source reads, with a firmware that does the worst that is reported of it.
type piDriver struct {
	*fakeDriver
	field  *field
	number int

	// heedsBSSID has the firmware join only the cell that it is given, and start another if that is not in range.
	heedsBSSID bool
	// failures is the number of joins that will come to nothing.
	failures   int
	cannotScan bool

	// asleep is the firmware's power saving, of which link.PowerSave is only Linux's note.
	asleep   bool
	joinsAt  int
	scanning bool
	noted    map[BSSID]notedBeacon
}

type notedBeacon struct {
	beacon
	second int
}

func (p *piDriver) Link(string) (Link, error) {
	link := p.link
	if link.Up { // joined or not
		link.Channel, link.Width = testSettings.Channel, Width20
	}
	return link, nil
}

func (p *piDriver) setUp(link Link, up bool) error {
	p.link.NoCarrier, p.joinsAt = up, 0
	return p.fakeDriver.setUp(link, up)
}

func (p *piDriver) setPowerSave(_ Link, on bool) error {
	if p.link.Up && on != p.link.PowerSave {
		p.asleep = on
	}
	p.link.PowerSave = on
	return nil
}

func (*piDriver) setBroadcastRate(Link, BitRate) error { return unix.EOPNOTSUPP }

func (*piDriver) stations(Link) map[[6]byte]station {
	return map[[6]byte]station{{2, 9}: {dBm: -40, megabits: 54}}
}

func (p *piDriver) join(_ Link, _ Mode, settings Settings) error {
	if settings.Width != WidthLegacy {
		return unix.EINVAL
	}
	p.attempts++
	p.asked, p.link.SSID = settings, settings.SSID
	if p.failures--; p.failures < 0 {
		p.joinsAt = p.field.second + 1 + p.field.random.IntN(4)
	}
	return nil
}

func (p *piDriver) scan(Link) error {
	if p.cannotScan {
		return unix.EIO
	}
	p.scanning = true
	return nil
}

func (p *piDriver) beacons(Link) (heard []beacon) {
	for _, noted := range p.noted {
		noted.age = time.Duration(p.field.second-noted.second) * time.Second
		heard = append(heard, noted.beacon)
	}
	return heard
}

func (p *piDriver) tick() {
	if p.scanning {
		heard := p.field.cellsAround(p.number)
		if p.field.forged != nil {
			heard = append(heard, p.field.forged()...)
		}
		for _, b := range heard {
			if p.field.random.IntN(5) > 0 { // a scan misses one in five
				p.noted[b.bssid] = notedBeacon{b, p.field.second}
			}
		}
	}
	if p.scanning = false; p.joinsAt == p.field.second {
		p.link.BSSID, p.link.Channel, p.link.NoCarrier = p.chooseCell(), p.asked.Channel, false
	}
}

// chooseCell takes the cell that it was asked for only if there is no other.
func (p *piDriver) chooseCell() BSSID {
	var chosen BSSID
	for _, b := range p.field.cellsAround(p.number) {
		if b.ssid == p.asked.SSID && (b.bssid == p.asked.BSSID && !chosen.valid() || b.bssid != p.asked.BSSID && !p.heedsBSSID) {
			chosen = b.bssid
		}
	}
	if !chosen.valid() {
		for i := range chosen {
			chosen[i] = byte(p.field.random.Uint32())
		}
		chosen = localBSSID(chosen[:])
	}
	return chosen
}
