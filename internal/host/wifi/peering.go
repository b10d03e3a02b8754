package wifi

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"time"
)

// These count polls.
const (
	// peeringTime is how long a mesh point may take to find the peers that it has.
	peeringTime = 3
	// A radio with peers looks less often, since it only reports what it finds.
	loneScanInterval, peeredScanInterval = 8, 60
)

// peering finds the mesh points that have the mesh's ID and other basic rates. 802.11s
// does not peer with those, and says nothing. At 2.4 GHz wpa_supplicant announces seven
// rates, and Linux by itself one, so no default would suit both it and released nodes.
type peering struct {
	alone   int // polls without a peer
	scanned int // polls since the last scan
	// other is a mesh point whose rates differ, if its rates are not empty.
	other beacon
}

// step returns the cell to join, if a radio without a peer should take on another's rates.
func (p *peering) step(system scanner, link Link, cell Settings, hasPeer, mayAdopt bool) (next Settings, move bool) {
	interval := loneScanInterval
	if p.alone++; hasPeer {
		p.alone, interval = 0, peeredScanInterval
	}
	// The toss keeps two lone radios from swapping their rates for ever.
	if p.scanned++; p.alone == peeringTime || p.scanned >= interval && rand.IntN(2) == 0 {
		p.scanned = 0
		_ = system.scan(link) // a busy radio is asked again at the next interval
	}
	own := cmp.Or(cell.BasicRates, linuxBasicRates(cell.Channel))
	p.other = beacon{}
	for _, b := range heardWithin(time.Duration(p.scanned)*pollInterval+recently, link, system.beacons(link)) {
		if b.meshID == cell.SSID && b.basicRates != own && b.basicRates != 0 && b.basicRates&^ratesOn(cell.Channel) == 0 {
			p.other = b
		}
	}
	if !mayAdopt || p.alone < peeringTime || p.other.basicRates == 0 || p.other.age >= recently {
		return Settings{}, false
	}
	cell.BasicRates = p.other.basicRates
	*p = peering{}
	return cell, true
}

func (p *peering) problems(link Link) []Problem {
	if p.other.basicRates == 0 {
		return nil
	}
	return []Problem{{
		CheckCell, fmt.Sprintf("%s cannot peer with the mesh point %s, which has other basic rates", link.Name, p.other.bssid),
		fmt.Sprintf("give all nodes the same: to take that one's, set basic_rates = %s", p.other.basicRates),
	}}
}
