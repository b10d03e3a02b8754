package story

import (
	"fmt"
	"maps"
	"strings"

	"castor/internal/route"
)

// line is one step, or all the relays' steps for a PKT that many of them handle.
type line []step

// spreads reports whether a reason sends its PKT to many relays at once.
func spreads(why route.Reason) bool {
	switch why {
	case route.NoRouteYet, route.RepairFailed, route.LostAgain, route.Explore, route.SeekSiblings, route.RelayFlood,
		route.LeftToChance, route.NoHop, route.AllHopsRest, route.HopsKeepFailing, route.HopKeepsLosing,
		route.ScoutOnTrail, route.ScoutEverywhere:
		return true
	default:
		return false
	}
}

// folds returns, for each PKT that has spread, the relays' steps from then on. foldable marks those steps.
func (s *Story) folds() (folds map[pkt]line, foldable []bool) {
	folds, foldable = map[pkt]line{}, make([]bool, len(s.steps))
	spread := map[pkt]bool{}
	for i, st := range s.steps {
		if s.detail == Brief && st.role == route.AtRelay && (spread[st.pkt] || st.pkt.announcement) {
			folds[st.pkt], foldable[i] = append(folds[st.pkt], st), true
		}
		if spreads(st.why) {
			spread[st.pkt] = true
		}
	}
	return folds, foldable
}

// lines puts each fold where its first step was. The steps of a lone relay stay as they are.
func (s *Story) lines() (lines []line) {
	folds, foldable := s.folds()
	maps.DeleteFunc(folds, func(_ pkt, l line) bool { return l.nodes() == 1 })
	told := map[pkt]bool{}
	for i, st := range s.steps {
		switch fold := folds[st.pkt]; {
		case !foldable[i] || fold == nil:
			lines = append(lines, line{st})
		case !told[st.pkt]:
			lines, told[st.pkt] = append(lines, fold), true
		}
	}
	return lines
}

// nodes returns how many nodes have a step in the line.
func (l line) nodes() int {
	seen := map[string]bool{}
	for _, st := range l {
		seen[st.node] = true
	}
	return len(seen)
}

// counts says how often each reason occurs, in order of appearance.
func (l line) counts() string {
	var texts []string
	count := map[string]int{}
	for _, st := range l {
		text := st.reason()
		if count[text]++; count[text] == 1 {
			texts = append(texts, text)
		}
	}
	for i, text := range texts {
		texts[i] = fmt.Sprintf("%d× %s", count[text], text)
	}
	return strings.Join(texts, "; ")
}

func (st step) reason() string {
	if st.why == route.Refused {
		return fmt.Sprintf("%v: %v", st.why, st.refusal)
	}
	return st.why.String()
}
