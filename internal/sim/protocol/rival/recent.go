package rival

import (
	"time"

	"castor/internal/base/mono"
)

// memory outlasts any flood, even one that waits in full queues.
const memory = 30 * time.Second

// Recent remembers a value for each flood or packet, for 30 s or more. The zero
// Recent is empty.
type Recent[K comparable, V any] struct {
	young, old map[K]*V
	turned     mono.Time
}

// Note returns a key's value, and whether the key is new and so the value zero.
func (r *Recent[K, V]) Note(now mono.Time, key K) (value *V, first bool) {
	if r.young == nil || now.Sub(r.turned) > memory {
		r.young, r.old, r.turned = map[K]*V{}, r.young, now
	}
	if value = r.Find(key); value != nil {
		return value, false
	}
	value = new(V)
	r.young[key] = value
	return value, true
}

// Find returns a key's value, or nil.
func (r *Recent[K, V]) Find(key K) *V {
	if value := r.young[key]; value != nil {
		return value
	}
	return r.old[key]
}

// Serial names a flood or a packet by its origin and the origin's number for it.
type Serial struct {
	Origin Addr
	Number uint32
}

// Seen is a duplicate filter. The zero Seen is empty.
type Seen struct{ recent Recent[Serial, struct{}] }

// First reports whether a flood or packet is new, and remembers it.
func (s *Seen) First(now mono.Time, origin Addr, number uint32) bool {
	_, first := s.recent.Note(now, Serial{origin, number})
	return first
}
