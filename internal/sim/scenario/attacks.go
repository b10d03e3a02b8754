package scenario

import (
	"math"
	"time"
)

// Attacks holds every kind of attacker. A kind without members does nothing.
type Attacks struct {
	// Start is when the attackers, who behaved well until then, turn hostile.
	Start Duration `toml:"start"`

	// Lie has blackholes, and grayholes under Castor, make the most attractive claims that their protocol lets them. The report's don't.
	Lie bool `toml:"lie"`
	// TrueCosts keeps Castor's attackers from lying about some costs, to show the most that proving those could gain.
	TrueCosts Costs `toml:"true_costs"`

	Blackhole Blackhole `toml:"blackhole"`
	Grayhole  Grayhole  `toml:"grayhole"`
	OnOff     OnOff     `toml:"on-off"`
	SizeDrop  SizeDrop  `toml:"size-drop"`
	ACKDrop   Group     `toml:"ack-drop"`

	Wormhole     Wormhole  `toml:"wormhole"`
	Tunnel       Group     `toml:"tunnel"`
	Rushing      Blackhole `toml:"rushing"`
	Sybil        Sybil     `toml:"sybil"`
	StolenCredit Group     `toml:"stolen-credit"`
	FalseTrail   Group     `toml:"false-trail"`
	Liar         Liar      `toml:"liar"`

	TrustAbuse  TrustAbuse  `toml:"trust-abuse"`
	FloodReplay FloodReplay `toml:"flood-replay"`
	Loop        Group       `toml:"loop"`

	Jammer          Group `toml:"jammer"`
	SelectiveJammer Group `toml:"selective-jammer"`

	Delay       Delayed `toml:"delay"`
	Reorder     Delayed `toml:"reorder"`
	Tamper      Tamper  `toml:"tamper"`
	PayloadSwap Group   `toml:"payload-swap"`
	EarlyReplay Group   `toml:"early-replay"`
	LateReplay  Delayed `toml:"late-replay"`
	Reenact     Group   `toml:"reenact"`
	Decoy       Paced   `toml:"decoy"`

	Flood      Flood `toml:"flood"`
	AckedFlood Flood `toml:"acked-flood"`
	Forge      Paced `toml:"forge"`
	Scan       Paced `toml:"scan"`
	Stranger   Paced `toml:"stranger"`

	// Restart is a fault, not an attack: its members lose their state, and stay honest.
	Restart Group `toml:"restart"`
}

// Costs names some of Castor's messages that carry a cost.
type Costs string

// The choices of Attacks.TrueCosts.
const (
	NoCosts Costs = "none"
	// ChainedCosts holds a flood's cost to what a hash chain would allow: the least that the liar has heard.
	ChainedCosts Costs = "chained"
	FloodCosts   Costs = "floods"
	AllCosts     Costs = "all"
)

// Group chooses some nodes, by one of its fields.
type Group struct {
	Share float64  `toml:"share,omitempty"`
	Count int      `toml:"count,omitempty"`
	Nodes []string `toml:"nodes,omitempty"`
}

// Blackhole drops unicast data, and may know more of Castor's rules.
type Blackhole struct {
	Group
	// PassProbes relays the unicasts by which Castor looks for a route.
	PassProbes bool `toml:"pass_probes"`
	// UnicastFloods passes each flood on by unicast to every neighbour, which no collision stops.
	UnicastFloods bool `toml:"unicast_floods"`
}

// Grayhole drops a random share of the data.
type Grayhole struct {
	Group
	Drop float64 `toml:"drop"`
}

// OnOff drops data for On, then relays it for Off, and so on.
type OnOff struct {
	Group
	On  Duration `toml:"on"`
	Off Duration `toml:"off"`
}

// SizeDrop drops data whose sealed payload is longer than Above bytes.
type SizeDrop struct {
	Group
	Above int `toml:"above"`
}

// Wormhole is a set of radio repeaters, on a regular polygon around the centre.
type Wormhole struct {
	Exits   int     `toml:"exits"`
	Spacing float64 `toml:"spacing"`
}

// Sybil runs many identities on each member's radio.
type Sybil struct {
	Group
	Identities int `toml:"identities"`
}

// Liar falsifies routing state. Under Sprout it announces a share of the links that it could fake.
type Liar struct {
	Group
	FakeLinks float64 `toml:"fake_links"`
	// Forge has it send SEAD updates that it can't prove, which cost work to refuse.
	Forge bool `toml:"forge"`
}

// TrustAbuse relays a flow until it has brought a neighbour Deliver ACKs, then drops Drop packets, and so on.
type TrustAbuse struct {
	Group
	Deliver int `toml:"deliver"`
	Drop    int `toml:"drop"`
}

// FloodReplay is a group whose members each replay Rate floods a second, which are at least Age old.
type FloodReplay struct {
	Group
	Rate float64  `toml:"rate"`
	Age  Duration `toml:"age"`
	// AtOnce has all members also repeat each flood as soon as any of them hears it.
	AtOnce bool `toml:"at_once"`
}

// Tamper makes so many corrupt twins of each packet.
type Tamper struct {
	Group
	Twins int `toml:"twins"`
}

// Delayed is a group that holds messages back.
type Delayed struct {
	Group
	By Duration `toml:"by"`
}

// Paced is a group whose members each act Rate times a second.
type Paced struct {
	Group
	Rate float64 `toml:"rate"`
}

// Flood is a group whose members each start Rate floods a second, of Payload bytes.
type Flood struct {
	Group
	Rate    float64 `toml:"rate"`
	Payload int     `toml:"payload"`
	// Mint gives each flood a new identity, which takes the mesh's shared secret.
	Mint bool `toml:"mint"`
	// Identities, if set, is how many are minted. They then take turns.
	Identities int `toml:"identities"`
}

func defaultAttacks() Attacks {
	return Attacks{
		Lie:         true,
		TrueCosts:   NoCosts,
		Grayhole:    Grayhole{Drop: 0.5},
		OnOff:       OnOff{On: Duration{2 * time.Second}, Off: Duration{4 * time.Second}},
		SizeDrop:    SizeDrop{Above: 200},
		Wormhole:    Wormhole{Spacing: 1000},
		Sybil:       Sybil{Identities: 64},
		Liar:        Liar{FakeLinks: 0.4},
		TrustAbuse:  TrustAbuse{Deliver: 4, Drop: 2},
		FloodReplay: FloodReplay{Rate: 1, Age: Duration{5 * time.Second}, AtOnce: true},
		Delay:       Delayed{By: Duration{400 * time.Millisecond}},
		Reorder:     Delayed{By: Duration{600 * time.Millisecond}},
		LateReplay:  Delayed{By: Duration{10 * time.Second}},
		Flood:       Flood{Rate: 200, Payload: 256},
		AckedFlood:  Flood{Rate: 200, Payload: 256},
		Tamper:      Tamper{Twins: 1},
		Decoy:       Paced{Rate: 1},
		Forge:       Paced{Rate: 200},
		Scan:        Paced{Rate: 50},
		Stranger:    Paced{Rate: 50},
	}
}

// NamedGroup is a group with its key in the file.
type NamedGroup struct {
	Name string
	*Group
}

// Groups lists every kind that has nodes as members, in a fixed order.
func (a *Attacks) Groups() []NamedGroup {
	return []NamedGroup{
		{"blackhole", &a.Blackhole.Group},
		{"grayhole", &a.Grayhole.Group},
		{"on-off", &a.OnOff.Group},
		{"size-drop", &a.SizeDrop.Group},
		{"ack-drop", &a.ACKDrop},
		{"tunnel", &a.Tunnel},
		{"rushing", &a.Rushing.Group},
		{"sybil", &a.Sybil.Group},
		{"stolen-credit", &a.StolenCredit},
		{"jammer", &a.Jammer},
		{"selective-jammer", &a.SelectiveJammer},
		{"delay", &a.Delay.Group},
		{"reorder", &a.Reorder.Group},
		{"tamper", &a.Tamper.Group},
		{"payload-swap", &a.PayloadSwap},
		{"early-replay", &a.EarlyReplay},
		{"late-replay", &a.LateReplay.Group},
		{"reenact", &a.Reenact},
		{"decoy", &a.Decoy.Group},
		{"flood", &a.Flood.Group},
		{"acked-flood", &a.AckedFlood.Group},
		{"forge", &a.Forge.Group},
		{"scan", &a.Scan.Group},
		{"stranger", &a.Stranger.Group},
		{"false-trail", &a.FalseTrail},
		{"liar", &a.Liar.Group},
		{"trust-abuse", &a.TrustAbuse.Group},
		{"flood-replay", &a.FloodReplay.Group},
		{"loop", &a.Loop},
		{"restart", &a.Restart},
	}
}

// Size returns the number of members in a mesh of so many nodes.
func (g *Group) Size(nodes int) int {
	return int(math.Round(g.Share*float64(nodes))) + g.Count + len(g.Nodes)
}

// honest returns the number of nodes that never attack.
func (s *Scenario) honest() int {
	count := s.Nodes
	for _, group := range s.Attack.Groups() {
		if group.Group != &s.Attack.Restart {
			count -= group.Size(s.Nodes)
		}
	}
	return count
}

// Attacked reports whether anything happens at Attack.Start.
func (s *Scenario) Attacked() bool {
	for _, group := range s.Attack.Groups() {
		if group.Size(s.Nodes) > 0 {
			return true
		}
	}
	return s.Attack.Wormhole.Exits > 0
}
