package wifi

import (
	"slices"
	"time"
)

// recently covers two scans of a radio that is looking hard.
const recently = 5 * time.Second

// The information elements that matter here.
const (
	elementSSID      = 0
	elementRates     = 1
	elementMoreRates = 50
	elementMeshID    = 114
)

// beacon is what a radio has heard of a cell or a mesh point. Anyone in range can forge one.
type beacon struct {
	bssid   BSSID
	channel int
	age     time.Duration
	// joined marks the radio's own cell.
	joined       bool
	ssid, meshID string
	// basicRates are those that every member of the cell must have.
	basicRates RateSet
}

// readElements takes a beacon's information elements, up to the first that is cut short.
func (b *beacon) readElements(elements []byte) {
	const headerSize, basicBit = 2, 0x80
	for len(elements) >= headerSize && len(elements) >= headerSize+int(elements[1]) {
		id, body := elements[0], elements[headerSize:][:elements[1]]
		elements = elements[headerSize+len(body):]
		switch id {
		case elementSSID:
			b.ssid = string(body)
		case elementMeshID:
			b.meshID = string(body)
		case elementRates, elementMoreRates:
			for _, rate := range body {
				if rate&basicBit != 0 {
					b.basicRates |= RatesOf(BitRate(rate &^ basicBit))
				}
			}
		}
	}
}

// heardWithin keeps the beacons on the link's channel that are no older than age.
func heardWithin(age time.Duration, link Link, all []beacon) []beacon {
	return slices.DeleteFunc(all, func(b beacon) bool { return b.age >= age || b.channel != link.Channel || !b.bssid.valid() })
}
