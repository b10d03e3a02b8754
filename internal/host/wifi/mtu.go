package wifi

import (
	"slices"
	"strings"
)

// mac80211 gives an interface usualMTU, and lets it have largestMTU.
const usualMTU, largestMTU = 1500, 2304

// brcmfmac refuses more than 1500. ath10k accepts more, but unless its firmware
// is in raw mode, it drops a received frame that overruns one buffer of 2 KB.
var smallFrameDrivers = []string{"brcmfmac", "ath10k"}

// raiseMTU lets frames be larger, so that fewer wait for the channel. A neighbour is sent none until a trial has reached it.
func (k *Keeper) raiseMTU(link Link) {
	driver := k.system.driverName(link)
	if link.MTU >= largestMTU || slices.ContainsFunc(smallFrameDrivers, func(name string) bool { return strings.HasPrefix(driver, name) }) {
		return
	}
	if err := k.system.setMTU(link, largestMTU); err != nil {
		k.log.Info("radio keeps its MTU", "mtu", link.MTU, "driver", driver, "error", err)
		return
	}
	k.formerMTU = link.MTU
}

// restoreMTU leaves alone one that someone else has set since.
func (k *Keeper) restoreMTU(link Link) error {
	if k.formerMTU == 0 || link.MTU != largestMTU {
		return nil
	}
	return k.system.setMTU(link, k.formerMTU)
}
