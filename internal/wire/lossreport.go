package wire

import "slices"

// TypeLossReport says that many of the receiver's broadcasts don't arrive, and lists the
// relays that the sender hears well.
const TypeLossReport MessageType = 14

// AppendLossReport appends a loss report.
func AppendLossReport(b []byte, relays []Station) []byte {
	start := len(b)
	b = beginMessage(b, TypeLossReport)
	for _, station := range relays {
		b = append(b, station[:]...)
	}
	return endMessage(b, start, 0)
}

// ParseLossReport returns the stations of a loss report.
func ParseLossReport(m Message) ([]Station, error) {
	body := m[MessageHeaderSize:]
	if len(body)%len(Station{}) != 0 {
		return nil, ErrMalformed
	}
	var stations []Station
	for station := range slices.Chunk(body, len(Station{})) {
		stations = append(stations, Station(station))
	}
	return stations, nil
}
