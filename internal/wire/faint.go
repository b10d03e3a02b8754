package wire

import "slices"

// TypeFaint says that many of the receiver's broadcasts don't arrive, and lists the
// relays that the sender hears well.
const TypeFaint MessageType = 14

// AppendFaint appends a faint message.
func AppendFaint(b []byte, relays []Station) []byte {
	start := len(b)
	b = beginMessage(b, TypeFaint)
	for _, station := range relays {
		b = append(b, station[:]...)
	}
	return endMessage(b, start, 0)
}

// ParseFaint returns the stations of a faint message.
func ParseFaint(m Message) ([]Station, error) {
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
