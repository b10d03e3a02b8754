package hosts

import (
	"cmp"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

const (
	// maxListSize keeps a sealed list small enough to be charged the least.
	maxListSize = 470
	// gatherTime lets changes share a flood, and keeps it from colliding with the one that caused it.
	gatherTime = 40 * time.Millisecond
	retryGap   = 250 * time.Millisecond
	// A move is announced again after repeatGap, as floods can be lost.
	repeatGap = time.Second
	// probation is how long a new claim waits for objections, from its flood.
	probation = 600 * time.Millisecond
	// All hosts are listed again and again, for clashes that a partition has hidden. The period
	// grows with the mesh, so that all nodes together flood about one list in refreshSpacing.
	minRefresh     = 30 * time.Second
	refreshSpacing = 5 * time.Second
	hostsPerList   = 8
	maxGone        = 64
)

var (
	// listRate is the share of the node's floods that its hosts can cause by coming and going.
	listRate = ratelimit.Rate{Every: 3 * time.Second, Burst: 12}
	// urgentRate bounds how often one host goes before the others.
	urgentRate = ratelimit.Rate{Every: 10 * time.Second, Burst: 6}
	// objectionRate bounds the floods by which a node defends its own name and addresses.
	objectionRate = ratelimit.Rate{Every: 15 * time.Second, Burst: 2}
)

// urgency is why a host must be announced.
type urgency uint8

const (
	announced urgency = iota
	routine
	// news is a new claim.
	news
	// urgent is a move, an objection or the answer to a lookup: traffic waits for it.
	urgent
)

// tokens says how full the budget must be for a list, so that the less urgent leave some for the rest.
var tokens = [...]int{routine: 8, news: 4, urgent: 1}

// announcer is the state of a Directory's floods.
type announcer struct {
	cipher *seal.MeshCipher
	// asks is set until this node has asked the others for their lists.
	asks bool
	gone []wire.MAC

	listAt, refreshAt, objectAt       mono.Time
	lists, earlyRefreshes, objections ratelimit.Bucket
}

func newAnnouncer(cfg Config) announcer {
	return announcer{cipher: seal.NewMeshCipher(cfg.Self, "host lists", cfg.Random), listAt: mono.Never, refreshAt: mono.Never, objectAt: mono.Never}
}

func (d *Directory) soon(now mono.Time, within time.Duration) mono.Time {
	return now.Add(within/2 + time.Duration(d.cfg.Rand.Int64N(int64(within/2))))
}

func (d *Directory) announceSoon(now mono.Time, h *Host, why urgency) {
	if why <= h.due || len(h.claims) == 0 {
		return
	}
	if why == urgent && !h.urgencies.Take(now, urgentRate, 1) {
		why = news
	}
	if why > h.due {
		h.due, h.dueSince = why, now
		d.listAt = min(d.listAt, d.soon(now, gatherTime))
	}
}

// announceGone frees a host's name and addresses at the other nodes, with the next list.
func (d *Directory) announceGone(now mono.Time, h *Host) {
	if len(h.claims) > 0 && len(d.gone) < maxGone {
		d.gone, d.listAt = append(d.gone, h.mac), min(d.listAt, d.soon(now, gatherTime))
	}
}

// Rejoin lists all hosts and asks for the others', for a node that had no neighbour to hear it.
func (d *Directory) Rejoin(now mono.Time) {
	if d.asks = d.lan != nil; d.asks {
		d.refreshAt = d.soon(now, gatherTime)
		d.listAt = min(d.listAt, d.refreshAt)
	}
}

// Meet lists all hosts ahead of time, for nodes that may be new to this one. That at most doubles the lists.
func (d *Directory) Meet(now mono.Time) {
	if len(d.local) == 0 {
		return
	}
	period := d.refreshPeriod()
	if at := d.soon(now, period/minRefreshParts); at < d.refreshAt && d.earlyRefreshes.Take(now, ratelimit.Rate{Every: period, Burst: 2}, 1) {
		d.refreshAt, d.listAt = at, min(d.listAt, at)
	}
}

// minRefreshParts spreads the lists that one event causes: over a second in a small mesh.
const minRefreshParts = minRefresh / time.Second

func (d *Directory) refreshPeriod() time.Duration {
	servers := map[identity.ID]bool{d.own.ID: true}
	for h := range d.remote.Values() {
		if h.server != nil {
			servers[h.server.ID] = true
		}
	}
	lists := len(servers) + (len(d.local)+d.remote.Len())/hostsPerList
	return min(max(time.Duration(lists)*refreshSpacing, minRefresh), remoteLife/2)
}

// object makes this node's certificate known, which takes its name and addresses from any host.
func (d *Directory) object(now mono.Time) {
	d.objectAt = min(d.objectAt, max(d.soon(now, gatherTime), d.objections.ReadyAt(objectionRate, 1)))
}

func (d *Directory) announce(now mono.Time) {
	if now >= d.objectAt {
		d.objectAt = mono.Never
		d.objections.Charge(now, objectionRate, 1)
		d.cfg.Mesh.Announce(now, []byte{byte(wire.PayloadPresence)}, false)
	}
	if now < d.listAt {
		return
	}
	d.markDue(now)
	if d.cfg.Mesh.Alone() { // nobody can object, and Rejoin starts over
		d.listed(now, d.arrivals, 0)
		d.asks, d.gone = false, nil
	} else if why := d.mostUrgent(); why != announced && d.lists.Has(now, listRate, tokens[why]) {
		d.floodList(now)
	}
	if d.listAt = d.refreshAt; d.mostUrgent() != announced {
		d.listAt = min(d.listAt, max(now.Add(retryGap), d.lists.ReadyAt(listRate, tokens[d.mostUrgent()])))
	}
	for _, h := range d.arrivals {
		d.listAt = min(d.listAt, h.repeatAt)
		for _, c := range h.claims {
			if c.usableAt > now {
				d.listAt = min(d.listAt, c.usableAt)
			}
		}
	}
}

// markDue acts on the timers of the local hosts.
func (d *Directory) markDue(now mono.Time) {
	refresh := now >= d.refreshAt
	for _, h := range d.arrivals {
		if refresh {
			d.announceSoon(now, h, routine)
		}
		if now >= h.repeatAt {
			h.repeatAt = mono.Never
			d.announceSoon(now, h, news)
		}
		for _, c := range h.claims {
			if c.usableAt != 0 && now >= c.usableAt {
				c.usableAt = 0
				d.cfg.Mesh.Found(now, c.target)
			}
		}
	}
	if len(d.local) == 0 {
		d.refreshAt = mono.Never
	} else if refresh || d.refreshAt == mono.Never {
		period := d.refreshPeriod()
		d.refreshAt = d.soon(now.Add(period*3/4), period/4)
	}
}

func (d *Directory) mostUrgent() (most urgency) {
	if d.asks {
		most = news
	} else if len(d.gone) > 0 {
		most = routine
	}
	for _, h := range d.arrivals {
		most = max(most, h.due)
	}
	return most
}

// floodList floods as many of the hosts that are due as fit, the most urgent first.
func (d *Directory) floodList(now mono.Time) {
	due := slices.DeleteFunc(slices.Clone(d.arrivals), func(h *Host) bool { return h.due == announced })
	slices.SortStableFunc(due, func(a, b *Host) int { return cmp.Or(cmp.Compare(b.due, a.due), cmp.Compare(a.dueSince, b.dueSince)) })
	list := wire.HostList{Asks: d.asks}.Append(nil)
	fits := func(e wire.HostEntry) bool {
		longer := e.Append(list)
		if len(longer) <= maxListSize {
			list = longer
		}
		return len(longer) <= maxListSize
	}
	hosts, gone := 0, 0
	for hosts < len(due) && fits(due[hosts].entry(now)) {
		hosts++
	}
	for gone < len(d.gone) && (d.local[d.gone[gone]] != nil || fits(wire.HostEntry{MAC: d.gone[gone]})) {
		gone++
	}
	payload, err := d.cipher.Seal([]byte{byte(wire.PayloadHosts)}, list, d.own.ID[:])
	if err == nil && d.cfg.Mesh.Announce(now, payload, false) {
		d.lists.Charge(now, listRate, 1)
		d.listed(now, due[:hosts], probation)
		d.asks, d.gone = false, slices.Delete(d.gone, 0, gone)
	}
}

// listed starts the probation of the hosts' new claims.
func (d *Directory) listed(now mono.Time, hosts []*Host, wait time.Duration) {
	for _, h := range hosts {
		h.due = announced
		for _, c := range h.claims {
			if c.usableAt == mono.Never {
				c.usableAt = now.Add(wait + 1)
			}
		}
	}
}
