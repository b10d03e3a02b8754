package order

import (
	"slices"

	"castor/internal/wire"
)

// Moves says where the radios that are set to some channels are to be instead. The latest move comes first.
type Moves []wire.Move

// Channel returns where a radio belongs whose own settings name the given channel.
func (moves Moves) Channel(set wire.Channel) wire.Channel {
	if i := slices.IndexFunc(moves, func(m wire.Move) bool { return m.From == set }); i >= 0 {
		return moves[i].To
	}
	return set
}

// Former returns the channel from which radios last came to the given one, or 0.
func (moves Moves) Former(now wire.Channel) wire.Channel {
	if i := slices.IndexFunc(moves, func(m wire.Move) bool { return m.To == now }); i >= 0 {
		return moves[i].From
	}
	return 0
}

// Then adds a move of all radios that are on a channel now, whatever they are set to. Those that are set to it must be there.
func (moves Moves) Then(next wire.Move) Moves {
	all := Moves{next}
	for _, m := range moves {
		if m.To == next.From {
			m.To = next.To
		}
		if m.From != m.To {
			all = append(all, m)
		}
	}
	return all
}
