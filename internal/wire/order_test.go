package wire

import (
	"testing"
	"time"

	"castor/internal/trust/identity"
)

var (
	order = Order{
		Serial: 7, Uses: identity.KeysID(hash("a0")), Accepts: identity.KeysID(hash("b0")), Anchor: identity.Anchor(unhex("ac*32")),
		FirstPage: PageHash(unhex("9a*32")), Delay: 30 * time.Second, Moves: []Move{{6, 11}, {36, 149}}, Signature: signature,
	}
	page = Page{PageHash(unhex("9b*32")), []Grant{{identity.ID(hash("51")), identity.ClaimsDigest(unhex("c1*32")), []byte("hi")}}}
)

func parsePageMessage(m Message) (Page, error) { return ParsePage(PageOf(m)) }

func orderMessages() map[string]vector {
	id := OrderID(unhex("0d*8"))
	notice, summary, request := OrderNotice{time.Second, order}, OrderSummary{true, true, id, 3, time.Second}, PageRequest{id, 258}
	return map[string]vector{
		"order summary": messageVector(summary.Append(nil), "1e 000d 03 0d*8 0003 0064", summary, ParseOrderSummary),
		"order": messageVector(notice.Append(nil), "1f 00b2 0064 01 0000000000000007 a0*16 b0*16 ac*32 9a*32 0bb8 02 060b 2495 5e*64",
			notice, ParseOrderNotice),
		"page request": messageVector(request.Append(nil), "20 000a 0d*8 0102", request, ParsePageRequest),
		"page":         messageVector(AppendPageMessage(nil, page.Append(nil)), "21 0054 9b*32 51*16 c1*32 0002 6869", page, parsePageMessage),
	}
}

func checkOrderMessage(t *testing.T, m Message) {
	survives(t, m, ParseOrderSummary, func(s OrderSummary) Message { return s.Append(nil) })
	survives(t, m, ParseOrderNotice, func(n OrderNotice) Message { return n.Append(nil) })
	survives(t, m, ParsePageRequest, func(q PageRequest) Message { return q.Append(nil) })
	survives(t, m, parsePageMessage, func(p Page) Message { return AppendPageMessage(nil, p.Append(nil)) })
}

func TestAnOrderHasOneEncodingAndBoundedMoves(t *testing.T) {
	crowded := order
	crowded.Moves = make([]Move, MaxMoves+1)
	for name, encoded := range map[string][]byte{
		"bytes after the signature": append(order.Append(nil), 0),
		"a later version":           append([]byte{orderVersion + 1}, order.Append(nil)[1:]...),
		"too many moves":            crowded.Append(nil),
	} {
		if _, err := ParseOrder(encoded); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}
