package wire

import (
	"bytes"
	"reflect"
	"slices"
	"testing"
	"time"

	"castor/internal/trust/identity"
)

var (
	call    = Call{ID: present.Call, Stamp: ref.Seq, Flow: ref.Flow, Signature: signature, Certificate: unhex("ce"), Way: 400}
	finding = NumberedFinding{present.Call, 0x0102, unhex("02 ce")}
	tally   = Tally{present.Call, true, 400, Numbers{}.With(0).With(9)}
	echo    = Echo{present.Call, true, 7}

	linkReport = LinkReport{
		Neighbor: IDPrefix(unhex("51*8")), OwnPort: 1, FarPort: 2, Released: true, Backup: true,
		Medium: MediumRadio, Quality: Poor, Cost: 0x50, Loss: 0.3, Rate: 6.5,
	}
	nodeReport = NodeReport{
		Leaf: true, Abridged: true, Uptime: time.Hour, Serving: 0x8001, Hosts: 3, Version: []byte("v1"), Standing: unhex("aa"), Links: linkReport.Append(nil),
	}
	hopReport = HopReport{
		SincePKT: time.Millisecond, SinceUnicast: 2 * time.Millisecond, SinceACK: LongestAge,
		Next: unhex("ce"), Link: linkReport, Silent: true, Delay: 1500 * time.Microsecond,
	}
	signedReport = SignedReport{signature, unhex("ce"), []byte("hi")}
)

const (
	rollCallHex = " ca*16 0000000000000001 "
	callHex     = rollCallHex + "010203040506 f1*16 "
	linkHex     = " 51*8 01 02 05 12 50 3c 0041 "
)

func TestTheOtherFormatsOfASurveyAreGolden(t *testing.T) {
	enclosure, _ := Enclosure{}.With(finding.Finding)
	enclosure, _ = enclosure.With(unhex("07"))
	for want, got := range map[string][]byte{
		callHex + "ce":                           call.AppendSigned(nil),
		rollCallHex + "0001 ce 6869":             signedReport.AppendSigned(nil, call.ID),
		"09 0000000000000001 010203040506 5e*64": call.AppendRollCall(nil),
		"03 5e*64 ce":                            present.AppendFinding(nil),
		"00 0002 02ce 0001 07":                   enclosure,
	} {
		if !bytes.Equal(got, unhex(want)) {
			t.Errorf("got %x, want %s", got, want)
		}
	}
	if got := slices.Collect(enclosure.Findings()); !reflect.DeepEqual(got, []Finding{finding.Finding, {7}}) {
		t.Errorf("the enclosure holds %x", got)
	}
}

func TestARollCallStandsForASurveyOnlyWithItsSignature(t *testing.T) {
	source, payload := &identity.Certificate{ID: call.ID.Caller}, call.AppendRollCall(nil)
	for size := range len(payload) + 1 {
		got, survey, err := ParseRollCall(source, payload[:size])
		if (err == nil) != (size >= 9) || survey != (size == len(payload)) || err == nil && got.ID != call.ID || survey && got.Signature != signature {
			t.Errorf("%d bytes are %v, %v, %v", size, got, survey, err)
		}
	}
}

func TestAReportBeyondItsBoundsIsRefused(t *testing.T) {
	for name, r := range map[string]NodeReport{
		"version":  {Version: make([]byte, MaxVersionSize+1)},
		"standing": {Standing: make([]byte, MaxStandingSize+1)},
		"links":    {Links: make([]byte, (MaxLinkReports+1)*LinkReportSize)},
	} {
		if _, err := ParseNodeReport(r.Append(nil)); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	if _, err := ParseNumberedFinding(NumberedFinding{Number: MaxFindings, Finding: finding.Finding}.Append(nil)); err == nil {
		t.Error("a number too high was accepted")
	}
}

// checkSurvey is FuzzWire's for the parsers of surveys and traces.
func checkSurvey(t *testing.T, b []byte) {
	for m, rest, err := NextMessage(b); err == nil; m, rest, err = NextMessage(rest) {
		survives(t, m, ParseCall, func(c Call) Message { return c.Append(nil) })
		survives(t, m, ParseNumberedFinding, func(f NumberedFinding) Message { return f.Append(nil) })
		survives(t, m, ParseTally, func(t Tally) Message { return t.Append(nil) })
		survives(t, m, ParseEcho, func(e Echo) Message { return e.Append(nil) })
	}
	survives(t, b, ParseSignedReport, func(s SignedReport) []byte { return s.Append(nil) })
	survives(t, b, ParseNodeReport, func(n NodeReport) []byte { return n.Append(nil) })
	survives(t, b, ParseHopReport, func(h HopReport) []byte { return h.Append(nil) })
	if c, survey, _ := ParseRollCall(new(identity.Certificate), b); survey && !bytes.HasPrefix(b, c.AppendRollCall(nil)) {
		t.Fatalf("%v is not the roll call", c)
	}
	for f := range Enclosure(b).Findings() {
		if p, err := f.Present(call.ID); err == nil && !bytes.Equal(p.AppendFinding(nil).Content(), f.Content()) {
			t.Fatalf("%v is not the finding", p)
		}
	}
}
