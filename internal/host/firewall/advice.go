package firewall

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/nftables"
)

var familyNames = map[nftables.TableFamily]string{
	nftables.TableFamilyINet: "inet", nftables.TableFamilyIPv4: "ip", nftables.TableFamilyIPv6: "ip6",
}

// iptables returns the program that manages the chain, or "" if that is nft. iptables-nft
// names its base chains as iptables always has, and gives up on a table that nft has added to.
func (c Chain) iptables() string {
	program := "iptables"
	if c.Family == nftables.TableFamilyIPv6 {
		program = "ip6tables"
	}
	switch {
	case c.Legacy:
		return program + "-legacy"
	case c.Family != nftables.TableFamilyINet && c.Name == hookNames[c.hook] && slices.Contains([]string{"filter", "mangle", "raw", "security"}, c.Table):
		return program
	}
	return ""
}

func (c Chain) String() string {
	if program := c.iptables(); program != "" {
		return fmt.Sprintf("the chain %s of %s's table %s", c.Name, program, c.Table)
	}
	return fmt.Sprintf("the chain %s of the nftables table %s %s", c.Name, familyNames[c.Family], c.Table)
}

// Allow returns a command that lets a packet's kind through the chain: all that passes the same
// interfaces, or only the replies if it is one, or only its port if it is UDP.
func (c Chain) Allow(p Packet) string {
	program := c.iptables()
	words := []string{"nft insert rule", familyNames[c.Family], quoted(c.Table), quoted(c.Name)}
	in, out, udpPort, replies, accept := "iifname", "oifname", "udp dport", "ct state established,related", "accept"
	if program != "" {
		words = []string{program, "-t", c.Table, "-I", c.Name}
		in, out, udpPort, replies, accept = "-i", "-o", "-p udp --dport", "-m conntrack --ctstate ESTABLISHED,RELATED", "-j ACCEPT"
	}
	if p.In != "" && c.hook != *nftables.ChainHookPostrouting {
		words = append(words, in, quoted(p.In))
	}
	if p.Out != "" && c.hook != *nftables.ChainHookPrerouting {
		words = append(words, out, quoted(p.Out))
	}
	if p.UDP {
		words = append(words, udpPort, fmt.Sprint(p.Port))
	}
	if p.Reply {
		words = append(words, replies)
	}
	return strings.Join(append(words, accept), " ")
}

// quoted keeps a shell from reading anything into a name.
func quoted(name string) string {
	if strings.Trim(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.") == "" {
		return name
	}
	return `'"` + strings.ReplaceAll(name, "'", `'\''`) + `"'`
}
