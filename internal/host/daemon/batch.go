package daemon

import (
	"castor/internal/host/radio"
	"castor/internal/wire"
)

// leastBufferMTU is the most that 802.11 carries. Buffers grow beyond it only for an interface with jumbo frames.
const leastBufferMTU = 2304

// fitBuffers returns a batch of empty buffers for an MTU, in one allocation. They are the old ones if those are large enough.
func fitBuffers(old [][]byte, mtu int) [][]byte {
	size := wire.EthernetSize + max(mtu, leastBufferMTU)
	if len(old) > 0 && cap(old[0]) >= size {
		return old
	}
	arena := make([]byte, radio.BatchSize*size)
	buffers := make([][]byte, radio.BatchSize)
	for i := range buffers {
		buffers[i] = arena[i*size : i*size : (i+1)*size]
	}
	return buffers
}

// outbox gathers what the core emits, so that it leaves in batches.
type outbox struct {
	buffers [][]byte
	used    int
	send    func([][]byte)
}

// fit makes room for the frames of an MTU.
func (o *outbox) fit(mtu int) {
	o.flush()
	o.buffers = fitBuffers(o.buffers, mtu)
}

func (o *outbox) add(data []byte) {
	o.buffers[o.used] = append(o.buffers[o.used][:0], data...)
	if o.used++; o.used == len(o.buffers) {
		o.flush()
	}
}

func (o *outbox) flush() {
	if o.used > 0 {
		o.send(o.buffers[:o.used])
		o.used = 0
	}
}
