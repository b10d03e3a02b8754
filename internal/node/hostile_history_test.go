package node_test

import (
	"bytes"
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

var histories = flag.Uint("histories", 4, "how many random histories to run, at most 256")

// history is a small mesh to which random things happen.
type history struct {
	*nodetest.Mesh
	*witness
	// calm ends all faults and attacks.
	calm bool
	// recorded holds the signed PKTs that the rogue has heard, oldest first.
	rogue    *rogue
	recorded []wire.Message
	minted   int
}

var (
	honestLinks = []string{"a-b", "b-c", "c-z", "a-d", "d-c"}
	rogueLinks  = []string{"a-m-c", "b-m-z"}
)

// incidents are what may happen in a history, each with its odds.
var incidents = []struct {
	odds   int
	happen func(*history)
}{
	{60, func(h *history) { h.send(h.pick(), h.pick()) }},
	{3, func(h *history) { // a burst
		from, to := h.pick(), h.pick()
		for range 40 {
			h.send(from, to)
		}
	}},
	{2, func(h *history) { h.pick().Start() }},
	{3, func(h *history) { h.Cut(honestLinks[h.Rand.IntN(len(honestLinks))]) }},
	{1, func(h *history) { h.Cut("b-c-d"); h.Cut("c-m-z") }}, // a partition
	{3, (*history).relink},
	{1, (*history).suspend},
	{1, func(h *history) { h.Now = h.Now.Add(time.Second << h.Rand.IntN(12)) }}, // every clock jumps
	{1, func(h *history) { h.Run(time.Second << h.Rand.IntN(10)) }},
	{1, func(h *history) { h.Run(forgetting) }},
	{3, (*history).scan},
	{1, func(h *history) {
		h.pick().Do(func(now mono.Time, n *node.Node) { n.SetDate(now, identity.Day(h.Rand.IntN(40_000))) })
	}},
}

func TestRandomHistoriesKeepEveryPromiseAndRecover(t *testing.T) {
	count := min(*histories, 256)
	if testing.Short() {
		count = 1
	}
	for seed := range count {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			h := newHistory(t, uint8(seed))
			for step := range 200 {
				if h.step(); step%100 == 99 {
					h.Run(forgetting)
					h.replayAll(step > 100)
				}
			}
			h.calm = true
			h.relink()
			h.Run(10 * time.Second)
			h.checkDeliveries()
			if h.acknowledged < len(h.packets)/10 {
				t.Errorf("only %d of %d packets were acknowledged, so the history shows little", h.acknowledged, len(h.packets))
			}
			h.stop()
			for _, pair := range [][2]string{{"a", "z"}, {"z", "b"}, {"d", "z"}, {"c", "a"}} {
				resume(t, h.Mesh, h.Host(pair[0]), h.Host(pair[1]), 3*time.Second)
			}
		})
	}
}

func newHistory(t *testing.T, seed uint8) *history {
	h := &history{Mesh: nodetest.NewSeeded(t, seed)}
	h.relink()
	h.TransmitStatus = seed%2 == 0
	h.rogue = turnRogue(h.Host("m"))
	h.garble(h.rogue)
	h.witness = newWitness(t, h.Mesh)
	h.Air = func(f *nodetest.Frame) {
		if h.seeFrame(f); !h.calm {
			h.disturb(f)
		}
	}
	return h
}

func (h *history) step() {
	total := 0
	for _, incident := range incidents {
		total += incident.odds
	}
	lot := h.Rand.IntN(total)
	for _, incident := range incidents {
		if lot -= incident.odds; lot < 0 {
			incident.happen(h)
			break
		}
	}
	h.Run(time.Duration(h.Rand.IntN(200)) * ms)
	checkBounds(h.t, h.Hosts()...)
}

func (h *history) pick() *nodetest.Host { return h.Hosts()[h.Rand.IntN(len(h.Hosts()))] }

func (h *history) relink() {
	for _, paths := range [][]string{honestLinks, rogueLinks} {
		for _, path := range paths {
			h.Link(path)
		}
	}
}

// scan makes a node flood lookups, for the rogue to record.
func (h *history) scan() {
	from := h.pick()
	for i := range 20 {
		from.Do(func(now mono.Time, n *node.Node) { n.Probe(now, fmt.Sprint("nobody", i), func(node.ProbeResult) {}) })
		h.Run(time.Second)
	}
}

// replayAll checks that nothing which the rogue can replay or mint uses up what honest
// members need: while it does its worst, they find each other and lose no packet.
func (h *history) replayAll(mints bool) {
	h.calm = true
	h.relink()
	h.Run(time.Minute)
	honest := slices.DeleteFunc(slices.Clone(h.Hosts()), func(host *nodetest.Host) bool { return host == h.rogue.Host })
	if mints { // only those who were heard before are promised their share
		introduce(h.Mesh, honest...)
	}
	recorded, over := h.recorded, false
	repeatUntil(h.Mesh, 60*ms, &over, func(round int) {
		to := h.Host([]string{"a", "b", "c", "z"}[h.Rand.IntN(4)])
		h.rogue.tell(to, recorded[round%len(recorded)], recorded[h.Rand.IntN(len(recorded))])
		if h.minted++; mints {
			h.rogue.tell(to, mintedLookup(h.t, h.Mesh, h.minted, honest[h.Rand.IntN(len(honest))]))
		}
	})
	h.Run(15 * time.Second)
	for range 4 {
		pair := h.Rand.Perm(len(honest))
		from, to := honest[pair[0]], honest[pair[1]]
		// A relay that has restarted takes recordings for current until a new PKT comes.
		h.mustDeliver(from, to, 8*time.Second)
		h.mustDeliver(from, to, time.Second)
	}
	over, h.calm = true, false
}

func (h *history) mustDeliver(from, to *nodetest.Host, limit time.Duration) {
	h.t.Helper()
	var sent []*witnessed
	for start := h.Now; !slices.ContainsFunc(sent, func(p *witnessed) bool { return to.Copies(p.packet) > 0 }); h.Run(time.Second) {
		if h.Now.Sub(start) >= limit {
			h.t.Fatalf("under replay, nothing from %s reached %s within %v", from.Name, to.Name, limit)
		}
		sent = append(sent, h.send(from, to))
	}
}

// suspend makes one node's clock jump, while the others carry on.
func (h *history) suspend() {
	host := h.pick()
	sleeper := host.Node
	host.Stop()
	h.Run(time.Second << h.Rand.IntN(10))
	host.Node = sleeper
	host.Do(func(now mono.Time, n *node.Node) { n.Rediscover(now) })
}

// disturb plays a bad channel, and a stranger who repeats frames to anyone, often changed.
func (h *history) disturb(f *nodetest.Frame) {
	f.Lost, f.Extra = h.Rand.IntN(20) == 0, time.Duration(h.Rand.IntN(3))*5*ms
	to, frame, delay := f.To, bytes.Clone(f.Bytes), ms<<h.Rand.IntN(15)
	switch h.Rand.IntN(20) {
	case 0:
		delay = 2 * ms
	case 1:
		to = h.pick()
	case 2:
		frame[h.Rand.IntN(len(frame))] ^= 1 << h.Rand.IntN(8)
	case 3:
	default:
		return
	}
	h.After(delay, func() {
		if !h.calm {
			to.Inject(frame)
		}
	})
}

// garble makes the rogue pass each message to anyone, later, and often changed.
func (h *history) garble(r *rogue) {
	r.intercept = func(_ mono.Time, _ *link.Neighbor, heard wire.Message) bool {
		if heard.Type() == wire.TypeSignedPKT {
			h.recorded = append(h.recorded, bytes.Clone(heard))
		}
		message, to := wire.Message(bytes.Clone(heard)), h.pick()
		if body := message[wire.MessageHeaderSize:]; len(body) > 0 && h.Rand.IntN(2) == 0 {
			body[h.Rand.IntN(len(body))] ^= 1 << h.Rand.IntN(8)
		}
		if message.Type() == wire.TypePKT && h.Rand.IntN(4) == 0 {
			message[0] = byte(wire.TypeProof)
		}
		if !h.calm {
			h.After(ms<<h.Rand.IntN(13), func() { r.tell(to, message) })
		}
		return !h.calm && h.Rand.IntN(4) == 0
	}
}
