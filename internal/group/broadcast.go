package group

import (
	"bytes"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// broadcastOverhead is what a broadcast's payload has besides its packets.
const broadcastOverhead = 1 + seal.MeshOverhead

// broadcast sends a packet to every node. While many nodes do so, it waits to share a flood with
// this node's next ones: relays would drop most of them, and programs such as mDNS then send even more.
func (t *Table) broadcast(now mono.Time, packet []byte) {
	t.counters.GroupPackets++
	wait, refusal := t.limiter.AdmitBroadcastPacket(now, broadcastOverhead+len(packet))
	if refusal != ratelimit.Admitted {
		t.counters.Drop(tally.BroadcastLimit)
		return
	}
	if !t.batch.HasRoom(packet) {
		t.floodBatch(now)
	}
	if t.batch = append(t.batch, bytes.Clone(packet)); wait == 0 {
		t.floodBatch(now)
	} else if len(t.batch) == 1 {
		t.batchAt = t.soon(now.Add(wait/2), wait/2)
	}
}

// floodBatch floods the packets that wait.
func (t *Table) floodBatch(now mono.Time) {
	batch := t.batch
	if t.batch, t.batchAt = nil, mono.Never; len(batch) > 0 {
		t.floodPackets(now, batch)
	}
}

// floodPackets lets every member read a batch, and returns its size. The flood's signature says whose it is.
func (t *Table) floodPackets(now mono.Time, batch wire.Batch) (size int) {
	payload, err := t.meshCipher.Seal([]byte{byte(wire.PayloadBroadcast)}, batch.Append(nil), t.own.ID[:])
	if err == nil && t.flooder.AnnounceBulk(now, payload, false) {
		t.counters.GroupFloods++
		return len(payload)
	}
	for range batch {
		t.counters.Drop(tally.BroadcastLimit)
	}
	return 0
}

func (t *Table) hearBroadcast(from *identity.Certificate, content []byte) {
	batch, err := t.openBroadcast(from, content)
	if err != nil {
		t.counters.Drop(tally.BadPayload)
	}
	for _, packet := range batch {
		src, dst, _ := ippkt.Addresses(packet)
		if _, membership := ippkt.Membership(packet); membership || t.Reach(dst) != Everybody {
			t.counters.Drop(tally.WrongAddress)
		} else {
			t.host.DeliverMulticast(from, src, packet)
		}
	}
}

func (t *Table) openBroadcast(from *identity.Certificate, content []byte) (wire.Batch, error) {
	plaintext, err := t.meshCipher.Open(content, from.ID[:])
	if err != nil {
		return nil, err
	}
	return wire.ParseBatch(plaintext)
}
