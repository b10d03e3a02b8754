package wifi

import (
	"fmt"
	"slices"
)

// Width is how much spectrum a radio uses, and with that which 802.11 it speaks.
type Width string

// The widths, as spelt in castord.toml.
const (
	WidthAuto   Width = "auto"   // 20 MHz at 2.4 GHz, where more would cover half the band; up to 80 at 5 GHz
	WidthLegacy Width = "legacy" // 20 MHz without 802.11n
	Width20     Width = "20"
	Width40     Width = "40"
	Width80     Width = "80" // 802.11ac
)

var widestFirst = []Width{Width80, Width40, Width20, WidthLegacy}

// String returns words for a sentence.
func (w Width) String() string {
	if w == WidthLegacy {
		return "20 MHz without 802.11n"
	}
	return string(w) + " MHz"
}

func (w Width) stated() bool { return w != "" && w != WidthAuto }

// validate takes channel 0 for the default, which is at 2.4 GHz.
func (w Width) validate(channel int) error {
	switch {
	case !w.stated():
	case !slices.Contains(widestFirst, w):
		return fmt.Errorf(`width %q is unknown: use 20, 40, 80, "legacy" or "auto"`, string(w))
	case w == Width80 && !is5GHz(channel):
		return fmt.Errorf("width %s exists only at 5 GHz: set a channel such as 36, or a smaller width", string(w))
	case w != WidthLegacy && channel == channelOnlyFor11b:
		return fmt.Errorf(`channel %d is for 802.11b alone: set width = "legacy", or another channel`, channel)
	}
	return nil
}

// attempts lists the widths to ask for in turn. Only the kernel knows all that
// the hardware, the mode, the country and the radio's other interfaces allow.
func (w Width) attempts(channel int) []Width {
	switch {
	case w.stated():
	case channel == channelOnlyFor11b:
		w = WidthLegacy
	case is5GHz(channel):
		w = Width80
	default:
		w = Width20
	}
	return widestFirst[slices.Index(widestFirst, w):]
}

// centre returns the middle, in MHz, of the spectrum that a radio on the channel takes up.
// It follows from the channel alone, because 802.11s does not peer across different ones.
func (w Width) centre(channel int) int {
	const spacing = 20
	own := frequencyOf(channel)
	span := map[Width]int{Width40: 40, Width80: 80}[w]
	switch {
	case span == 0:
		return own
	case channel < 7: // as OpenWrt chooses
		return own + spacing/2
	case !is5GHz(channel):
		return own - spacing/2
	}
	// At 5 GHz, wide channels are fixed blocks that are counted from 36 and from 149.
	first := frequencyOf(36)
	if channel >= 149 {
		first = frequencyOf(149)
	}
	return own - (own-first)%span + (span-spacing)/2
}
