//go:build !race

package traps

import "castor/internal/sim"

var traps = []struct {
	defence string
	// scenario is a file in testdata. protocol is the default if empty.
	scenario, protocol string
	// seeds is 3 if zero. A harm that differs much from mesh to mesh needs more.
	seeds   int
	harm    figure
	bound   float64
	removal []edit
}{
	{
		defence: "late replay: a window and a horizon", scenario: "late-replay", harm: pktsSent, bound: 2200,
		removal: []edit{{"forward", "!f.window(p.Seq).Fresh(uint64(p.Seq)) || r.outdated(now, f, p.Seq)", "false"}},
	},
	{
		defence: "tampered twin: a second payload is forwarded", scenario: "twin-race", protocol: sim.CastorPaper, harm: percentLost, bound: 60,
		removal: []edit{{"forward", "const maxTwins = 3", "const maxTwins = 1"}},
	},
	{
		defence: "tampered twin: only a few are", scenario: "twin-storm", protocol: sim.CastorPaper, harm: drops("bad_payload"), bound: 1800,
		removal: []edit{{"forward", "case !r.worthTwin(now, from, rec):", "case false:"}},
	},
	{
		defence: "tampered twin: floods and rescues are signed whole", scenario: "twin-siege", harm: percentLost, bound: 15,
		removal: []edit{
			{"forward", "parcel.Signed() || p.Flags != 0 ||", "parcel.Signed() || false &&"},
			{"forward", "o.siege.signs(now,", "false && o.siege.signs(now,"},
		},
	},
	{
		defence: "payload swap: a payload is bound to its PKT", scenario: "payload-swap", harm: percentLost, bound: 5,
		removal: []edit{
			{"session", "uint64(ref.Seq), plaintext, c.table.binding(ref, c.envelope, body)", "uint64(c.envelope.Number), plaintext, nil"},
			{"session", "uint64(ref.Seq), sealed, t.binding(ref, e, body)", "uint64(e.Number), sealed, nil"},
		},
	},
	{
		defence: "payload swap: a rescued packet arrives once", scenario: "lost-acks", harm: duplicates, bound: 0,
		removal: []edit{{"session", "s.received.Fresh(number)", "true"}},
	},
	{
		defence: "stolen credit: only a PKT's next hop earns its ACK", scenario: "stolen-credit", harm: swallowed, bound: 10,
		removal: []edit{{"forward", "return sent && !upstream &&", "_, _ = sent, upstream; return"}},
	},
	{
		defence: "rushing: a hasty neighbour does not shape floods", scenario: "rushing", seeds: 8, harm: percentLost, bound: 22,
		removal: []edit{{"forward", "n.Account.Haste > hastyAbove &&", "false &&"}},
	},
	{
		defence: "rushing: a scout tries all ways at once", scenario: "rushing", seeds: 8, harm: percentLost, bound: 22,
		removal: []edit{{"forward", "r.policy.ScoutAfter > 0", "false"}},
	},
	{
		defence: "inherited state: flows share no estimates", scenario: "decoy", harm: swallowed, bound: 0,
		removal: []edit{{"forward", "for _, n := range r.Links.Find(f.header.Destination) {", `
			for other := range r.flows.Values() {
				for _, h := range other.hops {
					if other != f && other.header.Destination == f.header.Destination {
						f.hopFor(h.neighbor).reliability = h.reliability
					}
				}
			}
			for _, n := range r.Links.Find(f.header.Destination) {`}},
	},
	{
		defence: "congestion spiral: a source holds back packets and floods", scenario: "overload", harm: airPerDelivered, bound: 8000,
		removal: []edit{
			prepend("forward", "func (w *window) open() bool {", "return true"),
			prepend("forward", "func (r *Router) mayFlood(now mono.Time, o *Outflow) bool {", "return true"),
		},
	},
	{
		defence: "dead addresses: lookups have a budget", scenario: "scan", harm: kilobytesFlooded, bound: 400,
		removal: []edit{
			prepend("session", "func (t *Table) lookupAt() mono.Time {", "t.lookups = ratelimit.Bucket{}"),
			prepend("ratelimit", "proven bool) bool {", "return true"),
		},
	},
	{
		defence: "slow poison: a prompt relay wins", scenario: "slow-relay", seeds: 8, harm: usualDelay, bound: 50,
		removal: []edit{{"forward", "r.policy.Explore > 0", "false"}},
	},
	{
		defence: "slow poison: the timeout has a cap", scenario: "slower-and-slower", harm: delayedInTime, bound: 600,
		removal: []edit{prepend("forward", "func (r *Router) timeout(now mono.Time, f *flow) time.Duration {", "r.policy.Timeout.Cap = time.Hour")},
	},
	{
		defence: "state before proof: no flow without a signature", scenario: "forge", harm: counter("flows_held"), bound: 50,
		removal: []edit{{"forward", "if !from.Account.Work.Take(now, work, 1) {", "if f == nil { f = r.admit(now, from, p) }; if !from.Account.Work.Take(now, work, 1) {"}},
	},
	{
		// A hash refutes about 14,000 of the forgeries, and the budget pays for about 12,500 more.
		defence: "state before proof: signature checks have a budget", scenario: "forge", harm: drops("bad_proof"), bound: 27_500,
		removal: []edit{{"forward", "!from.Account.Work.Take(now, work, 1)", "false"}},
	},
	{
		defence: "restart: flows get new nonces", scenario: "restart", protocol: sim.CastorNoRescue, harm: drops("replayed"), bound: 0,
		removal: []edit{{"forward", "rng.Uint64(),", "0,"}},
	},
}
