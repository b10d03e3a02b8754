package udpsock

import "golang.org/x/sys/unix"

const (
	// With UDP_SEGMENT a run of datagrams crosses the kernel's stack as one packet, which has at most maxRunSize bytes of them.
	maxRunSize = 1<<16 - 1 - overhead6
	// arenaSize holds a batch at Ethernet's MTU. Larger datagrams make a shorter one.
	arenaSize = batchSize * 1500
)

// outbox is the datagrams that wait for Flush. Each has the vector of its own index.
type outbox struct {
	batch
	queued int
	paths  [batchSize]Path
	// ends are, for each message of the latest call, the index after its last datagram.
	ends [batchSize]int
	// arena is where datagrams are built, one after another. Its length is what they have taken.
	arena []byte
}

func (o *outbox) size(i int) int { return int(o.vectors[i].Len) }

// runEnd returns the index after the datagrams that can leave with the first: they
// take its path and have its size, though the last may be shorter.
func (o *outbox) runEnd(first int) int {
	end, size := first+1, o.size(first)
	for total := size; end < o.queued && o.paths[end] == o.paths[first] && o.size(end-1) == size; end++ {
		if total += o.size(end); o.size(end) == 0 || o.size(end) > size || total > maxRunSize {
			break
		}
	}
	return end
}

// Buffer returns empty space in which to build the next datagram, so that Send need not copy it.
func (s *Socket) Buffer() []byte { return s.out.arena[len(s.out.arena):] }

// Send queues a datagram until the batch is full, or Flush is called.
func (s *Socket) Send(to Path, datagram []byte) {
	if to.Remote.Addr().Is6() && s.family == unix.AF_INET {
		s.refused(to, unix.EAFNOSUPPORT)
		return
	}
	o := s.out
	o.setVector(o.queued, datagram)
	o.paths[o.queued], o.queued = to, o.queued+1
	if taken := len(o.arena) + len(datagram); o.queued < batchSize && taken <= arenaSize {
		o.arena = o.arena[:taken]
	} else {
		s.Flush()
	}
}

// Flush gives the queued datagrams to the kernel.
func (s *Socket) Flush() {
	o := s.out
	for next := 0; next < o.queued; {
		sent, errno := s.send(next, o.queued, s.segments)
		if errno == 0 {
			next = o.ends[sent-1]
			continue
		}
		end := o.ends[0]
		if end == next+1 {
			s.refuse(next, errno)
		} else if s.sendSingly(next, end) && (errno == unix.EIO || errno == unix.EINVAL) {
			s.segments = false // as with IPsec, or on some kernels with an interface that computes no checksums
		}
		next = end
	}
	o.queued, o.arena = 0, o.arena[:0]
}

// send returns how many messages of those datagrams the kernel took, or its error for the first.
func (s *Socket) send(from, to int, inRuns bool) (int, unix.Errno) {
	o, messages := s.out, 0
	for first := from; first < to; messages++ {
		end, control := first+1, appendSource(o.control(messages)[:0], o.paths[first])
		if inRuns {
			end = o.runEnd(first)
		}
		if end > first+1 {
			control = appendSegmentSize(control, uint16(o.size(first)))
		}
		o.addresses[messages].set(s.family, o.paths[first].Remote)
		o.setMessage(messages, o.vectors[first:end], len(control))
		o.ends[messages], first = end, end
	}
	return o.call(unix.SYS_SENDMMSG, s.fd, messages)
}

// sendSingly takes a run that was refused, and reports whether all its datagrams have passed.
func (s *Socket) sendSingly(from, to int) (passed bool) {
	passed = true
	for from < to {
		sent, errno := s.send(from, to, false)
		if from += sent; errno != 0 {
			s.refuse(from, errno)
			from, passed = from+1, false
		}
	}
	return passed
}

func (s *Socket) refuse(i int, errno unix.Errno) {
	if errno == unix.EMSGSIZE { // a false ICMP message must not be able to stop all large datagrams
		s.setFragmenting(unix.IP_PMTUDISC_WANT)
		_, _ = s.send(i, i+1, false)
		s.setFragmenting(unix.IP_PMTUDISC_DO)
	}
	s.refused(s.out.paths[i], errno)
}
