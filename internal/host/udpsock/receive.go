package udpsock

import (
	"slices"

	"golang.org/x/sys/unix"
)

const (
	// With UDP_GRO the kernel merges a run of datagrams into one message, of up to messageRoom bytes.
	messageRoom = 64 << 10
	// messagesPerCall keeps the room for those small. Only the pages that have been written to take memory.
	messagesPerCall = 8
)

// inbox is where datagrams are received.
type inbox struct {
	batch
	buffers [messagesPerCall][]byte
	// spent counts the headers that are not ready to receive.
	spent int
}

func newInbox() *inbox {
	in := &inbox{spent: messagesPerCall}
	for i := range in.buffers {
		in.buffers[i] = make([]byte, messageRoom)
		in.setVector(i, in.buffers[i])
	}
	return in
}

// fill returns how many messages were waiting.
func (in *inbox) fill(fd int) int {
	for i := range in.spent {
		in.setMessage(i, in.vectors[i:i+1], len(in.control(i)))
	}
	in.spent, _ = in.call(unix.SYS_RECVMMSG, fd, messagesPerCall) // an unconnected socket is told of no errors
	return in.spent
}

// Receive hands over about a batch of datagrams, which are valid only during the call. One that is too large comes as empty.
func (s *Socket) Receive(each func(from Path, datagram []byte)) {
	for handed := 0; handed < batchSize; {
		messages := s.in.fill(s.fd)
		for i := range messages {
			handed += s.split(i, each)
		}
		if messages < messagesPerCall {
			return
		}
	}
}

// split hands over the datagrams of message i, and counts them.
func (s *Socket) split(i int, each func(from Path, datagram []byte)) (count int) {
	from, segmentSize := s.in.arrival(i)
	message := s.in.buffers[i][:s.in.headers[i].length]
	size := len(message)
	if segmentSize > 0 {
		size = int(segmentSize)
	}
	if size == 0 || s.in.headers[i].header.Flags&unix.MSG_TRUNC != 0 {
		each(from, nil)
		return 1
	}
	for datagram := range slices.Chunk(message, size) {
		if count++; len(datagram) > s.maxSize {
			datagram = nil
		}
		each(from, datagram)
	}
	return count
}
