// Package names answers DNS queries for the mesh's names, forward and reverse.
package names

import (
	"context"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"

	dns "golang.org/x/net/dns/dnsmessage"

	"castor/internal/resolve"
	"castor/internal/trust/identity"
)

// Domain is the domain of all nodes and plain hosts.
const Domain = "mesh"

// PageName is where plain hosts find their node's web page. No node or host can take it, as their names have no dot.
const PageName = "map.castor." + Domain

const ttlSeconds = 30

// Zone is the names and addresses of a mesh.
type Zone struct {
	Networks []netip.Prefix
	// Resolve returns the node or the plain host with a name or an address.
	Resolve func(ctx context.Context, nameOrAddress string) resolve.Identity
	// Page has the addresses of PageName, if it has any.
	Page []netip.Addr
}

func (z Zone) has(addr netip.Addr) bool {
	return slices.ContainsFunc(z.Networks, func(network netip.Prefix) bool { return network.Contains(addr) })
}

// Answer returns the response to a query, or nil for what deserves none.
func (z Zone) Answer(ctx context.Context, query []byte) []byte {
	var parser dns.Parser
	header, err := parser.Start(query)
	if err != nil || header.Response {
		return nil
	}
	reply := dns.Message{Header: dns.Header{ID: header.ID, Response: true, OpCode: header.OpCode, RecursionDesired: header.RecursionDesired}}
	switch questions, err := parser.AllQuestions(); {
	case header.OpCode != 0:
		reply.RCode = dns.RCodeNotImplemented
	case err != nil || len(questions) != 1:
		reply.RCode = dns.RCodeFormatError
	default:
		reply.Questions = questions
		reply.Answers, reply.RCode = z.lookUp(ctx, questions[0])
		reply.Authoritative = reply.RCode != dns.RCodeRefused
		reply.RecursionAvailable = reply.Authoritative // glibc takes an empty answer without it for a referral
	}
	packed, _ := reply.Pack() // nil for a name that can't be written again
	return packed
}

func (z Zone) lookUp(ctx context.Context, q dns.Question) ([]dns.Resource, dns.RCode) {
	name := strings.ToLower(q.Name.String())
	target, forward := strings.CutSuffix(name, "."+Domain+".")
	switch addr := reversed(name); {
	case q.Class != dns.ClassINET:
		return nil, dns.RCodeRefused
	case name == Domain+".":
		return nil, dns.RCodeSuccess
	case name == PageName+".":
		return records(q, resolve.Identity{Addresses: z.Page}, true)
	case forward && identity.ValidateName(target) != nil:
		return nil, dns.RCodeNameError
	case forward:
	case z.has(addr):
		target = addr.String()
	default:
		return nil, dns.RCodeRefused
	}
	return records(q, z.Resolve(ctx, target), forward)
}

func records(q dns.Question, found resolve.Identity, forward bool) ([]dns.Resource, dns.RCode) {
	if len(found.Addresses) == 0 {
		return nil, dns.RCodeNameError
	}
	var answers []dns.Resource
	add := func(body dns.ResourceBody) {
		answers = append(answers, dns.Resource{Header: dns.ResourceHeader{Name: q.Name, Class: q.Class, TTL: ttlSeconds}, Body: body})
	}
	for _, addr := range found.Addresses {
		if forward && q.Type == dns.TypeA && addr.Is4() {
			add(&dns.AResource{A: addr.As4()})
		} else if forward && q.Type == dns.TypeAAAA && addr.Is6() {
			add(&dns.AAAAResource{AAAA: addr.As16()})
		}
	}
	if !forward && q.Type == dns.TypePTR && found.Name != "" {
		add(&dns.PTRResource{PTR: dns.MustNewName(found.Name + "." + Domain + ".")})
	}
	return answers, dns.RCodeSuccess
}

// reversed returns the address that a name under .arpa stands for, if any.
func reversed(name string) (addr netip.Addr) {
	labels := strings.Split(name, ".")
	slices.Reverse(labels)
	if strings.HasSuffix(name, ".in-addr.arpa.") {
		addr, _ = netip.ParseAddr(strings.Join(labels[3:], "."))
	} else if strings.HasSuffix(name, ".ip6.arpa.") && len(labels) == 3+32 {
		if raw, err := hex.DecodeString(strings.Join(labels[3:], "")); err == nil {
			addr, _ = netip.AddrFromSlice(raw)
		}
	}
	return addr
}
