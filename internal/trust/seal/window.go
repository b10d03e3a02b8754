package seal

const windowWords = 32

// WindowSize is how far behind the newest counter one may arrive.
const WindowSize = (windowWords - 1) * 64

// Window remembers which counters were used, in a ring of bits (RFC 6479). The
// zero Window has seen none.
type Window struct {
	newest uint64
	bits   [windowWords]uint64
}

// After returns a window that takes only counters above last.
func After(last uint64) Window {
	w := Window{newest: last}
	for i := range w.bits {
		w.bits[i] = ^uint64(0)
	}
	w.bits[last/64%windowWords] >>= 63 - last%64
	return w
}

// Newest returns the highest counter marked.
func (w *Window) Newest() uint64 { return w.newest }

// TooOld reports whether the window has moved past counter.
func (w *Window) TooOld(counter uint64) bool {
	return counter < w.newest && w.newest-counter > WindowSize
}

// Fresh reports whether counter is certainly unused.
func (w *Window) Fresh(counter uint64) bool {
	return counter > w.newest || !w.TooOld(counter) && w.bits[counter/64%windowWords]>>(counter%64)&1 == 0
}

// Mark records a fresh counter, once its message has been authenticated.
func (w *Window) Mark(counter uint64) {
	if counter > w.newest {
		word := w.newest / 64
		for i := range min(counter/64-word, windowWords) {
			w.bits[(word+1+i)%windowWords] = 0
		}
		w.newest = counter
	}
	w.bits[counter/64%windowWords] |= 1 << (counter % 64)
}
