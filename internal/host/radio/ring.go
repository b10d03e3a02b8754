package radio

import (
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"castor/internal/link"
)

const (
	// blockSize is a multiple of any page size.
	blockSize = 64 << 10
	// slotHeadroom holds the kernel's header and the frame's.
	slotHeadroom = 96
	// A slot holds at least the largest frame of 802.11, and at most a jumbo frame.
	leastSlotMTU = 2304
)

func slotSizeFor(mtu int) int {
	const alignment = unix.TPACKET_ALIGNMENT
	return (slotHeadroom + min(max(mtu, leastSlotMTU), link.MaxMTU) + alignment - 1) / alignment * alignment
}

// ring is memory into which the kernel puts frames as they arrive. No sysctl limits
// its size, but all of it is always resident. It is of version 2, as version 3 holds
// frames back until a block is full or a timer fires.
type ring struct {
	memory                  []byte
	slotSize, slotsPerBlock int
	next                    int
}

// openRing returns nil if the kernel refuses, and frames then queue as usual.
func openRing(fd, blocks, mtu int) *ring {
	slotSize := slotSizeFor(mtu)
	slotsPerBlock := blockSize / slotSize
	request := unix.TpacketReq{
		Block_size: blockSize, Block_nr: uint32(blocks), Frame_size: uint32(slotSize), Frame_nr: uint32(blocks * slotsPerBlock),
	}
	if unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2) != nil ||
		unix.SetsockoptTpacketReq(fd, unix.SOL_PACKET, unix.PACKET_RX_RING, &request) != nil {
		return nil
	}
	memory, err := unix.Mmap(fd, 0, blocks*blockSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		_ = unix.SetsockoptTpacketReq(fd, unix.SOL_PACKET, unix.PACKET_RX_RING, &unix.TpacketReq{}) // frees it
		return nil
	}
	return &ring{memory: memory, slotSize: slotSize, slotsPerBlock: slotsPerBlock}
}

func (r *ring) close() error { return unix.Munmap(r.memory) }

// receive fills buffers with the frames that fit them, and counts the others.
func (r *ring) receive(frames [][]byte) (kept, truncated int) {
	for range frames {
		slot := r.memory[r.next/r.slotsPerBlock*blockSize+r.next%r.slotsPerBlock*r.slotSize:][:r.slotSize]
		header := (*unix.Tpacket2Hdr)(unsafe.Pointer(&slot[0])) //nolint:gosec // each slot starts with one
		if atomic.LoadUint32(&header.Status)&unix.TP_STATUS_USER == 0 {
			break
		}
		if header.Snaplen < header.Len || int(header.Len) > cap(frames[kept]) {
			truncated++
		} else {
			frames[kept] = append(frames[kept][:0], slot[header.Mac:][:header.Snaplen]...)
			kept++
		}
		atomic.StoreUint32(&header.Status, unix.TP_STATUS_KERNEL)
		if r.next++; r.next == len(r.memory)/blockSize*r.slotsPerBlock {
			r.next = 0
		}
	}
	return kept, truncated
}
