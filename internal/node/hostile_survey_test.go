package node_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/chacha20poly1305"

	"castor/internal/base/mono"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/survey"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// messagesIn returns those of a frame, as anyone in range reads them.
func messagesIn(frame []byte) (all []wire.Message) {
	var messages []byte
	switch f, _ := wire.ParseFrame(frame); f.Kind {
	case wire.KindTagged:
		messages = must(wire.ParseBroadcast(f)).Messages
	case wire.KindControl, wire.KindData:
		messages = must(wire.ParseUnicast(f)).Messages
	default:
	}
	for m, rest, err := wire.NextMessage(messages); err == nil; m, rest, err = wire.NextMessage(rest) {
		all = append(all, m)
	}
	return all
}

// reporter is a member next to b that answers each call as a test likes, and not as its node would.
type reporter struct {
	*rogue
	b        *nodetest.Host
	calls    []wire.Call
	numbered uint16
	// answer, if set, is called once for each call.
	answer func(wire.RollCall)
	// bytesToCaller counts those of the frames that a has been sent.
	bytesToCaller int
}

// withReporter returns a mesh with the host m as a reporter. The call reaches z well after m.
func withReporter(tb testing.TB) (*nodetest.Mesh, *reporter) {
	tb.Helper()
	m := withReleased(tb, 1, "a-c-b-d-e-z", "b-m")
	r := &reporter{rogue: turnRogue(m.Host("m")), b: m.Host("b")}
	m.Run(5 * time.Second)
	m.Air = func(f *nodetest.Frame) {
		if f.From.Name == "d" && f.To.Name == "e" {
			f.Extra = 200 * ms
		} else if f.To.Name == "a" {
			r.bytesToCaller += len(f.Bytes)
		}
		for _, message := range ofType(messagesIn(f.Bytes), wire.TypeCall) {
			call, _ := wire.ParseCall(message) // only b's count, and those are sound
			if f.Lost = f.Lost || f.To == r.Host; r.answer != nil && f.From == r.b && !slices.ContainsFunc(r.calls, func(c wire.Call) bool { return c.ID == call.ID }) {
				r.calls, r.numbered = append(r.calls, call), 0
				m.After(ms, func() { r.answer(call.ID) })
			}
		}
	}
	return m, r
}

func (r *reporter) submit(call wire.RollCall, f wire.Finding) {
	r.tell(r.b, wire.NumberedFinding{Call: call, Number: r.numbered % wire.MaxFindings, Finding: f}.Append(nil))
	r.numbered++
}

// sealedReport returns a report under a certificate, which a key has signed for one call, sealed for another.
func sealedReport(by identity.Credentials, certificate []byte, signedFor, sealedFor wire.RollCall, body []byte) wire.Finding {
	report := wire.SignedReport{Certificate: certificate, Body: body}
	report.Signature = by.Key.Sign(identity.ForReport, report.AppendSigned(nil, signedFor))
	key, nonce := seal.Derive(by.Mesh.AdmissionKey[:], "reports"), report.Signature[:chacha20poly1305.NonceSizeX]
	return must(chacha20poly1305.NewX(key[:])).Seal(append([]byte{byte(wire.FindingReport)}, nonce...), nonce, report.Append(nil), sealedFor.Append(nil))
}

func reportOf(by identity.Credentials, call wire.RollCall, r wire.NodeReport) wire.Finding {
	return sealedReport(by, by.Certificate.Bytes(), call, call, r.Append(nil))
}

func signedCall(by identity.Credentials, number int, flow wire.FlowID) wire.Message {
	call := wire.Call{
		ID:    wire.RollCall{Caller: by.Certificate.ID, Nonce: [8]byte{byte(number >> 8), byte(number)}},
		Stamp: wire.FirstStamp + wire.Seq(number), Flow: flow, Certificate: by.Certificate.Bytes(),
	}
	call.Signature = by.Key.Sign(identity.ForCall, call.AppendSigned(nil))
	return call.Append(nil)
}

var honestReporters = []string{"a", "b", "c", "d", "e", "z"}

func missingFrom(r survey.Result) []string {
	return slices.DeleteFunc(slices.Clone(honestReporters), func(name string) bool { return slices.Contains(reporters(r), name) })
}

func TestAMembersClaimsAreMarkedAndItSpeaksForNobodyElse(t *testing.T) {
	m, r := withReporter(t)
	own, z := r.Config.Credentials, m.Host("z").Config.Credentials
	renamed := must(m.Authority.Enroll(z.Key, identity.Claims{Name: "junk"}))
	r.answer = func(call wire.RollCall) {
		lie := (&wire.NodeReport{Version: []byte("forged")}).Append(nil)
		r.submit(call, sealedReport(own, z.Certificate.Bytes(), call, call, lie))
		r.submit(call, sealedReport(z, z.Certificate.Bytes(), wire.RollCall{Caller: call.Caller}, call, lie)) // from an earlier survey
		r.submit(call, append([]byte{byte(wire.FindingCertificate)}, renamed.Certificate.Bytes()...))
		r.submit(call, append([]byte{byte(wire.FindingCertificate)}, mint(t, m.Authority, 1).Certificate.Bytes()...))
		swapped := wire.Present{Call: call, Certificate: mint(t, m.Authority, 2).Certificate.Bytes()}
		swapped.Signature = own.Key.Sign(identity.ForRollCall, swapped.AppendSigned(nil))
		r.submit(call, swapped.AppendFinding(nil))
		toZ := wire.LinkReport{Neighbor: wire.PrefixOf(z.Certificate.ID)}.Append(nil)
		r.submit(call, reportOf(own, call, wire.NodeReport{Version: []byte("\x1b[2J\xff"), Links: slices.Concat(toZ, toZ)}))
	}
	result, _ := surveyFrom(t, m, m.Host("a"))
	var versions []string
	for _, e := range result.Nodes {
		versions = append(versions, e.Version)
	}
	if _, marked := linksOf(result)["m>z"]; !marked || len(result.Links) != 7 || strings.Join(versions, " ") != "v-a v-b v-c v-d v-e ?[2J? v-z" {
		t.Errorf("the versions are %q, and the links %v", versions, linksOf(result))
	}
}

func TestMintedReportsCrowdNobodyOutOfASurvey(t *testing.T) {
	m, r := withReporter(t)
	r.answer = func(call wire.RollCall) {
		for i := range 1200 {
			var links wire.LinkReports
			for j := range i % 2 * 60 {
				links = wire.LinkReport{Neighbor: wire.IDPrefix{1, byte(i >> 8), byte(i), byte(j)}}.Append(links)
			}
			r.submit(call, reportOf(mint(t, m.Authority, i), call, wire.NodeReport{Links: links}))
		}
	}
	var result survey.Result
	m.Host("a").Do(func(now mono.Time, n *node.Node) { _ = n.Survey(now, func(r survey.Result) { result = r }) })
	m.Run(7500 * ms)
	nameless := len(result.Nodes) - len(namesWith(result, func(survey.Entry) bool { return true }))
	if len(missingFrom(result)) > 0 || nameless != 256 || r.bytesToCaller > 500_000 || r.bytesToCaller < 200_000 {
		t.Errorf("%v are missing, %d nodes have no name, and %d bytes came", missingFrom(result), nameless, r.bytesToCaller)
	}
}

func TestCallsCannotFloodTheMeshOrUseUpAnothersSurveys(t *testing.T) {
	for name, minting := range map[string]int{"one member": 0, "minted members": 1} {
		t.Run(name, func(t *testing.T) {
			m, r := withReporter(t)
			a, z := m.Host("a"), m.Host("z")
			surveyFrom(t, m, a)
			before := z.Status().Counters.FramesSent
			repeat(m, 50*ms, func(round int) {
				r.tell(r.b, signedCall(mint(t, m.Authority, round*minting), round, wire.FlowID{byte(round % 2)}))
			})
			m.Run(time.Minute)
			// Of 600 surveys, z may join 12 at once and 24 in the minute. Each takes a few frames, and so do its 30 beacons.
			if sent := z.Status().Counters.FramesSent - before; sent > 30+8*(12+24) {
				t.Errorf("z has sent %d frames", sent)
			}
			for range 3 {
				if result, _ := surveyFrom(t, m, a); len(missingFrom(result)) > 0 {
					t.Errorf("%v are missing", missingFrom(result))
				}
				if trace, path := traceFrom(t, m, a, "z"); trace.End != survey.Arrived {
					t.Errorf("the trace ends after %q", path)
				}
			}
			checkBounds(t, r.b, z)
		})
	}
}

func TestReplayedCallsDoNotUseUpTheirCallersSurveys(t *testing.T) {
	m, r := withReporter(t)
	r.answer = func(wire.RollCall) {}
	for range 20 {
		surveyFrom(t, m, m.Host("a"))
		m.Run(time.Second)
	}
	m.Run(time.Minute)
	recorded := slices.Clone(r.calls)
	repeat(m, 200*ms, func(round int) { r.tell(r.b, recorded[round%len(recorded)].Append(nil)) })
	m.Run(30 * time.Second)
	for range 6 {
		if result, _ := surveyFrom(t, m, m.Host("a")); len(missingFrom(result)) > 0 {
			t.Fatalf("%v are missing", missingFrom(result))
		}
	}
}

func TestASurveyThatIsDeclinedSaysSo(t *testing.T) {
	m, r := withReporter(t)
	for i := range 12 {
		r.tell(r.b, signedCall(mint(t, m.Authority, i), 0, wire.FlowID{}))
	}
	m.Run(500 * ms)
	if result, took := surveyFrom(t, m, m.Host("a")); result.Complete || took > time.Second || !result.Nodes[1].Declined {
		t.Errorf("after %v the result is %+v", took, result)
	}
}

func TestAMemberCannotTraceAnothersFlowOrHaveEchoesWithoutEnd(t *testing.T) {
	m, r := withReporter(t)
	a := m.Host("a")
	m.Connect(a, m.Host("z"))
	var passedOn, echoes int
	m.Air = func(f *nodetest.Frame) {
		if messages := messagesIn(f.Bytes); f.To == r.Host {
			echoes += len(ofType(messages, wire.TypeEcho))
		} else if f.From == r.b {
			passedOn += len(ofType(messages, wire.TypeCall))
		}
	}
	flows := a.Status().Flows
	call := signedCall(mint(t, m.Authority, 0), 0, flows[slices.IndexFunc(flows, func(f node.Flow) bool { return f.Source == "a" })].ID)
	r.tell(r.b, call)
	r.tell(r.b, slices.Repeat([]wire.Message{wire.Echo{Call: must(wire.ParseCall(call)).ID}.Append(nil)}, 500)...)
	if m.Run(time.Second); passedOn > 0 || echoes != 64 {
		t.Errorf("b has passed the call on %d times, and returned %d echoes", passedOn, echoes)
	}
}

func TestAStrangerReadsNoReport(t *testing.T) {
	m := withReleased(t, 1, "a-b-old-hidden-far")
	m.Air = func(f *nodetest.Frame) {
		if bytes.Contains(f.Bytes, []byte("v-far")) || f.To.Name == "a" && bytes.Contains(f.Bytes, []byte("hidden")) {
			t.Errorf("%s sends a report in the clear", f.From.Name)
		}
	}
	if r, _ := surveyFrom(t, m, m.Host("a")); len(reporters(r)) != 4 {
		t.Errorf("%v reported", reporters(r))
	}
}

// FuzzReporter gives a member's input to a survey and a trace: as a signed report, a finding, and each message that names the call.
func FuzzReporter(f *testing.F) {
	f.Add((&wire.NodeReport{Serving: 0xffff, Links: wire.LinkReport{Released: true, Loss: 1}.Append(nil)}).Append(nil))
	f.Add((&wire.HopReport{Next: []byte{1}, Silent: true}).Append(nil))
	f.Add([]byte{0, 0, 0, 0, 1, 0xff})
	f.Add([]byte{byte(wire.FindingPresent)})
	f.Fuzz(func(t *testing.T, input []byte) {
		input = input[:min(len(input), 1000)]
		m, r := withReporter(t)
		own := r.Config.Credentials
		r.answer = func(call wire.RollCall) {
			r.submit(call, sealedReport(own, own.Certificate.Bytes(), call, call, input))
			r.submit(call, input)
			for _, kind := range []wire.MessageType{wire.TypePresent, wire.TypeCall, wire.TypeFinding, wire.TypeTally, wire.TypeEcho} {
				r.tell(r.b, move(int(kind), append(call.Append(nil), input...)...))
			}
		}
		if result, _ := surveyFrom(t, m, m.Host("a")); !slices.Contains(reporters(result), "c") {
			t.Errorf("%v are missing", missingFrom(result))
		}
		traceFrom(t, m, m.Host("a"), "m")
		checkBounds(t, m.Hosts()...)
	})
}
