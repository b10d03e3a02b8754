//go:build !race

package traps

import (
	"math"

	"castor/internal/node"
	"castor/internal/sim"
	"castor/internal/sim/protocol/castor"
)

// off takes away one of the catalogue's mechanisms.
func off(name string) Change {
	return func(c *node.Config) {
		p := castor.Protocol{Config: *c}
		if err := p.SwitchOff(name); err != nil {
			panic(err)
		}
		*c = p.Config
	}
}

var traps = []trap{
	{
		defence: "late replay: a window and a horizon", scenario: "late-replay", harm: pktsSent,
		without: off("replay-window"),
	},
	{
		// In about a quarter of the runs, the flow is lost with the defence too.
		defence: "tampered twin: a second payload is forwarded", scenario: "twin-race", protocol: sim.CastorPaper, seeds: 32, harm: percentLost,
		without: off("twins"),
	},
	{
		defence: "tampered twin: only a few are", scenario: "twin-storm", protocol: sim.CastorPaper, seeds: 32, harm: drops("bad_payload"),
		without: func(c *node.Config) { c.Policy.Forward.Twins = math.MaxInt },
	},
	{
		// Floods are signed anyway, and carry the packets in the end. So the harm is not their loss.
		defence: "tampered twin: a source signs its PKTs", scenario: "twin-crowd", harm: retransmissions,
		without: off("signing"),
	},
	{
		defence: "payload swap: a payload is bound to its PKT", scenario: "payload-swap", harm: percentLost,
		edits: []edit{
			// The PKT's number is in the nonce, and its whole reference in the associated data.
			{"session", "uint64(ref.Seq), plaintext,", "0, plaintext,"},
			{"session", "uint64(ref.Seq), dst[inner:],", "0, dst[inner:],"},
			{"session", "uint64(a.Seq), sealed,", "0, sealed,"},
			{"session", "ref.Append(t.associated[:0])", "t.associated[:0]"},
		},
	},
	{
		defence: "payload swap: a retransmitted packet arrives once", scenario: "lost-acks", harm: duplicates, never: true,
		edits: []edit{{"session", "s.received.Fresh(number)", "true"}},
	},
	{
		defence: "stolen credit: only a PKT's next hop earns its ACK", scenario: "stolen-credit", harm: swallowed,
		both: wrapped(noFlaw), without: wrapped(creditsAnyACK),
	},
	{
		defence: "rushing: a suspect does not shape floods", scenario: "rushing", seeds: 24, harm: swallowed,
		without: off("rushing-suspicion"),
	},
	{
		defence: "rushing: a scout tries all ways at once", scenario: "detours", harm: swallowed,
		without: off("scouts"),
	},
	{
		defence: "inherited state: flows share no estimates", scenario: "decoy", harm: swallowed, never: true,
		both: func(c *node.Config) {
			wrapped(noFlaw)(c)
			// A flood is also unicast over a lossy link. The decoy drops that copy, but was not entrusted with it.
			c.Policy.Links.LossyLinks = false
			// Nor is it with the spare copies that its claims win.
			c.Policy.Adaptive.Hints.AdvertGap = 0
		},
		without: wrapped(sharesEstimates),
	},
	{
		defence: "false hints: a claim of the least cost needs credit", scenario: "false-hints", harm: swallowed,
		without: off("credit"),
	},
	{
		defence: "false hints: a hop that hands PKTs back rests", scenario: "loop", harm: handedBack,
		without: off("loops"),
	},
	{
		defence: "congestion spiral: a source holds back packets and floods", scenario: "overload", harm: percentLost,
		without: func(c *node.Config) {
			c.Policy.Sender.Hold = 0 // no window
			c.Policy.Adaptive.FloodGap, c.Policy.Limits.FloodSpacing, c.Policy.Limits.Floods.Origin.Burst = 0, 0, 1<<20
		},
	},
	{
		defence: "dead addresses: lookups have a budget", scenario: "scan", harm: kilobytesFlooded,
		without: off("lookup-limit"),
	},
	{
		defence: "slow poison: a prompt relay wins", scenario: "slow-relay", harm: usualDelay,
		without: off("exploring"),
	},
	{
		defence: "slow poison: the timeout has a cap", scenario: "slower-and-slower", harm: delayedInTime,
		without: off("timeout-cap"),
	},
	{
		defence: "state before proof: no flow without a signature", scenario: "forge", harm: counter("flows_held"),
		edits: []edit{{"forward", "origin, ok := r.verifySignature(", "if f == nil { f = r.admit(now, from, p) }; origin, ok := r.verifySignature("}},
	},
	{
		defence: "state before proof: signature checks have a budget", scenario: "forge", harm: drops("bad_proof"),
		without: off("signature-limit"),
	},
	{
		defence: "restart: flows get new nonces", scenario: "restart", protocol: sim.CastorNoRescue, harm: drops("replayed"), never: true,
		edits: []edit{{"forward", "newFlows(c.Env.Rand.Uint64())", "newFlows(0 * c.Env.Rand.Uint64())"}},
	},
	{
		defence: "minting: all floods share an allowance of airtime", scenario: "minted-flood", harm: percentLost,
		without: off("airtime-allowance"),
	},
}
