package result

import (
	"math"

	"castor/internal/sim/medium"
	"castor/internal/sim/stats"
)

// Version is that of Summary as JSON. Adding a key does not change it.
const Version = 1

// Summary is the result of one scenario and protocol over all its runs.
type Summary struct {
	Version int `json:"version"`
	Label
	Nodes    int     `json:"nodes"`
	Seed     uint64  `json:"seed"`
	Runs     int     `json:"runs"`
	Duration float64 `json:"duration_s"`

	Figures
	// Margins holds half the width of each figure's 95% confidence interval.
	Margins Figures `json:"margins"`

	// Deliveries has each run's DeliveryOfDeliverable, for comparisons seed by seed.
	Deliveries []*float64 `json:"-"`

	Sent       int `json:"sent"`
	Duplicates int `json:"duplicates"`
	Altered    int `json:"altered"`
	// Unrecovered counts flows that had not recovered when their run ended.
	Unrecovered int     `json:"unrecovered_flows"`
	Offered     float64 `json:"offered_kbit_s"`
	Delay       *Delay  `json:"delay_ms"`

	AirBytes Counts          `json:"air_bytes"`
	Medium   medium.Counters `json:"medium"`
	Counters Counts          `json:"counters"`
	Drops    Counts          `json:"drops"`
	Attacks  Counts          `json:"attacks"`

	// FramesHash is the same for two programs that sent the same frames at the same times.
	FramesHash string `json:"frames_hash"`

	// AttackStart is on the timeline's scale, and nil without an attack.
	AttackStart *float64 `json:"attack_start_s"`
	Timeline    Timeline `json:"timeline"`
}

// Label tells the summaries of one command apart.
type Label struct {
	Scenario string `json:"scenario"`
	Protocol string `json:"protocol"`
	Engine   string `json:"engine"`
	// Sweep is the swept key with its value here, such as "traffic.rate=8".
	Sweep string `json:"sweep,omitempty"`
}

// Figures are the results that have a confidence interval. Each is nil if
// nothing was there to measure. The first four leave exposed packets out.
type Figures struct {
	Delivery              *float64 `json:"delivery"`
	Deliverable           *float64 `json:"deliverable"`
	DeliveryOfDeliverable *float64 `json:"delivery_of_deliverable"`
	OnTime                OnTime   `json:"on_time"`
	// Exposed is the share of all packets with an end in range of a jammer or flooder.
	Exposed              *float64 `json:"exposed"`
	ExposedDelivery      *float64 `json:"exposed_delivery"`
	AirBytesPerDelivered *float64 `json:"air_bytes_per_delivered"`
	// Airtime is the seconds of transmission in a second, over all radios.
	Airtime *float64 `json:"airtime"`
	Goodput *float64 `json:"goodput_kbit_s"`
	// Recovery is that of each run's slowest flow.
	Recovery *float64 `json:"recovery_s"`
}

// OnTime holds the shares of the deliverable packets that arrived soon enough for a call, and for a person who waits.
type OnTime struct {
	Within150ms *float64 `json:"150ms"`
	Within1s    *float64 `json:"1s"`
}

// Delay holds percentiles of the one-way delay of delivered packets.
type Delay struct {
	P50 float64 `json:"p50"`
	P90 float64 `json:"p90"`
	P99 float64 `json:"p99"`
}

// Timeline is delivery as a share of deliverable, by time of sending.
type Timeline struct {
	Step   float64    `json:"step_s"`
	Values []*float64 `json:"delivery_of_deliverable"`
}

// ratios is Figures in the making.
type ratios struct {
	delivery, deliverable, ofDeliverable, within150ms, within1s stats.Ratio
	exposed, exposedDelivery, air, airtime, goodput, recovery   stats.Ratio
}

func (r *ratios) figures(of func(*stats.Ratio) (float64, bool)) Figures {
	return Figures{
		Delivery: rounded(of(&r.delivery)), Deliverable: rounded(of(&r.deliverable)),
		DeliveryOfDeliverable: rounded(of(&r.ofDeliverable)),
		OnTime:                OnTime{rounded(of(&r.within150ms)), rounded(of(&r.within1s))}, Airtime: rounded(of(&r.airtime)),
		Exposed: rounded(of(&r.exposed)), ExposedDelivery: rounded(of(&r.exposedDelivery)),
		AirBytesPerDelivered: rounded(of(&r.air)), Goodput: rounded(of(&r.goodput)), Recovery: rounded(of(&r.recovery)),
	}
}

func rounded(value float64, ok bool) *float64 {
	if !ok {
		return nil
	}
	return new(math.Round(value*1e5) / 1e5)
}
