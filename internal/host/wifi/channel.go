package wifi

const (
	channelOnlyFor11b = 14
	highestChannel    = 177
)

func is5GHz(channel int) bool { return channel > channelOnlyFor11b }

// frequencyOf returns the centre of a 20 MHz channel in MHz, or 0 if the 2.4
// and 5 GHz bands have no such channel.
func frequencyOf(channel int) int {
	switch {
	case channel >= 1 && channel <= 13:
		return 2407 + 5*channel
	case channel == channelOnlyFor11b:
		return 2484
	case channel >= 36 && channel <= 64 && channel%4 == 0,
		channel >= 100 && channel <= 144 && channel%4 == 0,
		channel >= 149 && channel <= highestChannel && channel%4 == 1:
		return 5000 + 5*channel
	}
	return 0
}

// channelOf is the inverse of frequencyOf.
func channelOf(mhz int) int {
	for channel := 1; mhz != 0 && channel <= highestChannel; channel++ {
		if frequencyOf(channel) == mhz {
			return channel
		}
	}
	return 0
}
