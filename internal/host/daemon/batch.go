package daemon

import (
	"castor/internal/host/radio"
	"castor/internal/wire"
)

const (
	// maxLinkMTU is the most that 802.11 carries. The core is told of no larger
	// MTU, so every frame fits a buffer.
	maxLinkMTU = 2304
	bufferSize = wire.EthernetSize + maxLinkMTU
)

// newBuffers returns a batch of empty buffers in one allocation.
func newBuffers() [][]byte {
	arena := make([]byte, radio.BatchSize*bufferSize)
	buffers := make([][]byte, radio.BatchSize)
	for i := range buffers {
		buffers[i] = arena[i*bufferSize : i*bufferSize : (i+1)*bufferSize]
	}
	return buffers
}

// outbox gathers what the core emits, so that it leaves in batches.
type outbox struct {
	buffers [][]byte
	used    int
	send    func([][]byte)
}

func newOutbox(send func([][]byte)) outbox { return outbox{buffers: newBuffers(), send: send} }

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
