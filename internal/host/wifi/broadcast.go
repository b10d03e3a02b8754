package wifi

import (
	"cmp"
	"fmt"
	"slices"
)

// rateRefresh is how many polls pass before the broadcast rate is set or asked for
// again. Linux takes that rate but never tells it, so a change would go unseen.
const rateRefresh = 30

// broadcasting is what a keeper knows of the rate of its radio's broadcasts.
type broadcasting struct {
	rate BitRate
	// refusal is the driver's answer to a rate that the config states.
	refusal error
	due     int // polls until the next refresh
}

// refreshBroadcastRate sets the rate where that is the keeper's job, and otherwise finds it out.
func (k *Keeper) refreshBroadcastRate(link Link) []Problem {
	b := &k.broadcasting
	if b.due--; b.due <= 0 {
		*b = broadcasting{due: rateRefresh}
		b.rate, b.refusal = k.settleBroadcastRate(link)
	}
	if b.refusal == nil || k.settings.BroadcastRate == 0 {
		return nil
	}
	return []Problem{{
		CheckModes, fmt.Sprintf("%s's driver does not take a broadcast rate of %s Mbit/s: %v", link.Name, k.settings.BroadcastRate, b.refusal),
		"remove broadcast_rate from this interface's table",
	}}
}

func (k *Keeper) settleBroadcastRate(link Link) (BitRate, error) {
	wanted := k.settings.BroadcastRate
	switch {
	case wanted != 0:
	case k.settings.Mode != ModeNone:
		wanted = defaultBroadcastRate(link.Channel)
	default:
		// Not every OpenWrt applies the rate that it is configured with. Setting that makes it true.
		if wanted = k.system.managersBroadcastRate(link); wanted == 0 {
			return k.lowestBasicRate(link), nil
		}
	}
	// Linux would accept a rate that only the radio's other band has.
	if usable := ratesOn(link.Channel); usable&RatesOf(wanted) == 0 {
		return k.lowestBasicRate(link), fmt.Errorf("channel %d has only %s", link.Channel, usable)
	}
	if err := k.system.setBroadcastRate(link, wanted); err != nil {
		return k.lowestBasicRate(link), err
	}
	return wanted, nil
}

// lowestBasicRate is what a radio broadcasts at when it was told nothing else.
func (k *Keeper) lowestBasicRate(link Link) BitRate {
	basic, heard := k.cell.BasicRates, k.system.beacons(link)
	if at := slices.IndexFunc(heard, func(b beacon) bool { return b.joined }); at >= 0 {
		basic = heard[at].basicRates
	}
	return cmp.Or(basic, ratesOn(link.Channel)).lowest()
}
