package wifi

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
)

// These count polls.
const (
	// A scan of the radio's own channel takes a tenth of a second or less.
	strayScanInterval   = 10
	callingScanInterval = 2
	// shortestCall lets a few scans show who else is there.
	shortestCall = 5
	// longestCall is for neighbours that never answer: a released node, or a forged beacon.
	longestCall = 45

	// A stray radio moves at once freeMoves times. It then rests between moves, twice as
	// long each time, so that forged beacons keep it off the air for under a tenth of the time.
	freeMoves    = 5
	shortestRest = 40
	restDoubles  = 4
	// calmPeriod without a move makes the next ones free again.
	calmPeriod = 3600

	// blindAfter refused scans in a row, rejoining is the only way left to look around.
	blindAfter = 3
)

// merger brings a radio whose driver ignores the fixed BSSID, as the Raspberry Pi's
// does, into one cell with all others. Cells are ranked: the home cell, which has the
// configured BSSID, is best, and then the one with the lower BSSID.
//
// Such a driver joins any cell with the right SSID, so rejoining beside a member of the
// old cell may lead straight back. The old cell has to go first, also where its members
// can't hear the better one. So a radio on its way out sends a call: it beacons an SSID
// that names the better cell.
//
//	home     never moves, and never scans
//	stray    -> calling   on hearing a better cell, or a call to one
//	calling  -> calling   on hearing of a still better one
//	calling  -> joins     once the target is the only cell in range, or after longestCall
type merger struct {
	home Settings
	// target is the cell that is being called to, or zero.
	target  BSSID
	called  int // polls since the call began
	scanDue int
	refused int // scans in a row
	moves   int
	settled int // polls since the last move
}

func (m *merger) calling() bool { return m.target != BSSID{} }

// step returns the cell to join, if the radio should leave the one that it is in.
func (m *merger) step(system scanner, link Link) (next Settings, move bool) {
	if !m.calling() && (link.BSSID == m.home.BSSID || link.BSSID == BSSID{}) {
		return Settings{}, false
	}
	m.scan(system, link)
	cells, best := m.listen(heardWithin(recently, link, system.beacons(link)))
	if m.calling() {
		return m.whileCalling(cells, best)
	}
	if m.settled++; m.settled > calmPeriod {
		m.moves = 0
	}
	switch {
	case m.moves >= freeMoves && m.settled < shortestRest<<min(m.moves-freeMoves, restDoubles):
	case m.better(best, link.BSSID):
		m.moves, m.called = m.moves+1, 0
		return m.call(best), true
	case m.refused >= blindAfter:
		m.moves = max(m.moves+1, freeMoves)
		return m.enter(m.home.BSSID), true
	}
	return Settings{}, false
}

func (m *merger) whileCalling(cells map[BSSID]bool, best BSSID) (next Settings, move bool) {
	m.called++
	switch late := m.called >= longestCall; {
	case !late && m.better(best, m.target):
		return m.call(best), true
	case cells[m.target] && (late || len(cells) == 1 && m.called >= shortestCall):
		return m.enter(m.target), true
	case late:
		return m.enter(m.home.BSSID), true
	}
	return Settings{}, false
}

func (m *merger) scan(system scanner, link Link) {
	if m.scanDue--; m.scanDue > 0 {
		return
	}
	if m.scanDue = strayScanInterval; m.calling() {
		m.scanDue = callingScanInterval
	}
	if m.refused++; system.scan(link) == nil {
		m.refused = 0
	}
}

// listen returns the mesh's cells that are in range, and the best that is in range or is called to.
func (m *merger) listen(heard []beacon) (cells map[BSSID]bool, best BSSID) {
	cells = make(map[BSSID]bool)
	prefix := m.callPrefix()
	for _, b := range heard {
		var cell BSSID
		if b.ssid == m.home.SSID {
			cell, cells[b.bssid] = b.bssid, true
		} else if digits, isCall := strings.CutPrefix(b.ssid, prefix); isCall {
			if named, err := hex.DecodeString(digits); err == nil && len(named) == len(cell) {
				cell = BSSID(named)
			}
		}
		if m.better(cell, best) {
			best = cell
		}
	}
	return cells, best
}

func (m *merger) better(a, b BSSID) bool {
	switch {
	case !a.valid() || b == m.home.BSSID:
		return false
	case !b.valid() || a == m.home.BSSID:
		return true
	}
	return bytes.Compare(a[:], b[:]) < 0
}

// callPrefix and the target's BSSID in hex make a call's SSID. Other releases must be able to read it.
func (m *merger) callPrefix() string {
	mesh := sha256.Sum256([]byte(m.home.SSID))
	return fmt.Sprintf("castor-%x-to-", mesh[:4])
}

func (m *merger) call(target BSSID) Settings {
	m.target, m.scanDue = target, 0
	cell := m.home
	cell.SSID = m.callPrefix() + hex.EncodeToString(target[:])
	name := sha256.Sum256([]byte(cell.SSID))
	cell.BSSID = localBSSID(name[:])
	return cell
}

// enter names the cell, in case the driver heeds a BSSID that it can hear.
func (m *merger) enter(bssid BSSID) Settings {
	m.abandon()
	cell := m.home
	cell.BSSID = bssid
	return cell
}

// abandon ends a call.
func (m *merger) abandon() { m.target, m.scanDue, m.settled = BSSID{}, 0, 0 }

func (m *merger) moving(link Link) Problem {
	return Problem{
		CheckBSSID, fmt.Sprintf("%s has left its cell for cell %s, and waits for its neighbours to follow", link.Name, m.target),
		"wait a minute; if this keeps coming back, upgrade castord on the Raspberry Pis in range",
	}
}
