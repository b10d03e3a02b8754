package order

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"castor/internal/base/seeded"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

var (
	present = identity.NewAuthority(identity.Seed{1}, [32]byte{2})
	coming  = identity.NewAuthority(identity.Seed{3}, [32]byte{4})
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// member has the longest certificate there is, if large is set.
func member(number int, large bool) identity.Credentials {
	claims := identity.Claims{Name: fmt.Sprint("n", number)}
	for i := 0; large && i < identity.MaxSubnets; i++ {
		claims.Name, claims.Subnets = strings.Repeat("n", identity.MaxNameLength), append(claims.Subnets, netip.MustParsePrefix(fmt.Sprintf("2001:db8:%d::/48", i)))
	}
	return must(present.Enroll(identity.NewKey(identity.Seed{9, byte(number), byte(number >> 8)}), claims))
}

func planFor(members ...identity.Credentials) (Plan, error) {
	change := KeyChange{From: present.Mesh.Authority, To: coming, Random: rand.Reader}
	for _, m := range members {
		change.Members = append(change.Members, must(coming.Issue(m.Certificate.Claims)))
	}
	return State{Credentials: member(0, false)}.Draft().ChangeKeys(change)
}

func TestAGrantOpensOnlyForItsNodeAndItsKeys(t *testing.T) {
	alice, bob := member(1, false), member(2, false)
	g := must(wire.ParsePage(must(planFor(alice)).Pages[0])).Grants[0]
	next, err := openGrant(g, alice, coming.Mesh.KeysID())
	if err != nil || next.Mesh.AdmissionKey != coming.Mesh.AdmissionKey || next.Certificate.IPv6 != alice.Certificate.IPv6 {
		t.Errorf("alice has %+v, %v", next, err)
	}
	if _, err := openGrant(g, bob, coming.Mesh.KeysID()); err == nil {
		t.Error("bob has opened it")
	}
	if _, err := openGrant(g, alice, present.Mesh.KeysID()); err == nil {
		t.Error("it has passed for other keys")
	}
}

func TestPagesHoldEveryGrantInOneChain(t *testing.T) {
	var members []identity.Credentials
	var ids []identity.ID
	for i := range 40 {
		members = append(members, member(i, i%7 == 0))
		ids = append(ids, members[i].Certificate.ID)
	}
	plan := must(planFor(members...))
	if granted, err := plan.Granted(); err != nil || !slices.Equal(granted, ids) {
		t.Fatalf("%d granted: %v", len(granted), err)
	}
	for name, spoil := range map[string]func([][]byte) [][]byte{
		"one missing": func(pages [][]byte) [][]byte { return pages[:len(pages)-1] },
		"two swapped": func(pages [][]byte) [][]byte { pages[1], pages[2] = pages[2], pages[1]; return pages },
		"one altered": func(pages [][]byte) [][]byte { pages[3] = append(slices.Clone(pages[3]), 0); return pages },
	} {
		if _, err := (Plan{plan.Orders, spoil(slices.Clone(plan.Pages))}).Granted(); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestAPlanIsForABoundedNumberOfNodes(t *testing.T) {
	for _, count := range []int{0, MaxGrants + 1} {
		change := KeyChange{To: coming, Members: make([]*identity.Certificate, count)}
		if _, err := (Draft{}).ChangeKeys(change); err == nil {
			t.Errorf("%d nodes: accepted", count)
		}
	}
}

// Whatever each radio was set to, those that were together stay together, on the latest channel.
func TestMovesKeepAMeshOnOneChannel(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		var moves Moves
		history := []wire.Channel{6}
		for _, to := range rapid.SliceOf(rapid.SampledFrom([]wire.Channel{1, 6, 11, 36})).Draw(t, "channels") {
			from := history[len(history)-1]
			if to == from {
				continue
			}
			moves, history = moves.Then(wire.Move{From: from, To: to}), append(history, to)
			if slices.ContainsFunc(history, func(set wire.Channel) bool { return moves.Channel(set) != to }) ||
				moves.Former(to) != from || moves.Channel(149) != 149 || len(moves) > 3 {
				t.Fatalf("after %v: %v", history, moves)
			}
		}
	})
}

func TestEachChannelHasItsOwnPlaceInASet(t *testing.T) {
	var all Channels
	for _, band := range [][3]wire.Channel{{1, 14, 1}, {36, 64, 4}, {100, 144, 4}, {149, 177, 4}} {
		for c := band[0]; c <= band[1]; c += band[2] {
			if all.Has(c) || ChannelsOf(c) == 0 {
				t.Errorf("channel %d has none", c)
			}
			all |= ChannelsOf(c)
		}
	}
}

func FuzzReport(f *testing.F) {
	f.Add(Report{wire.OrderID{1}, Fetching, 2, make([]Radio, MaxRadios+1)}.Append(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		if r, ok := ParseReport(b); ok {
			encoded := r.Append(nil)
			if again, _ := ParseReport(encoded); !reflect.DeepEqual(again, r) || !bytes.HasPrefix(b, encoded) || len(encoded) > wire.MaxStandingSize {
				t.Fatalf("%+v came back as %+v", r, again)
			}
		}
	})
}
