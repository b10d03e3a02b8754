package reconcile

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

// resubscribeDelay is the pause after a subscription has failed. Each try counts as a notice, so
// without a subscription this is polling.
const resubscribeDelay = 2 * time.Second

func groupMask(groups ...uint32) (mask uint32) {
	for _, group := range groups {
		mask |= 1 << (group - 1)
	}
	return mask
}

// Watch calls notice whenever the kernel's interfaces, addresses, routes, rules, forwarding
// or nftables may have changed, until ctx ends. notice must not block.
func Watch(ctx context.Context, notice func()) {
	var both sync.WaitGroup
	both.Go(func() {
		for ctx.Err() == nil {
			listen(ctx, unix.NETLINK_ROUTE, notice, groupMask(
				unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE,
				unix.RTNLGRP_IPV4_RULE, unix.RTNLGRP_IPV6_RULE, unix.RTNLGRP_IPV4_NETCONF, unix.RTNLGRP_IPV6_NETCONF))
			select {
			case <-ctx.Done():
			case <-time.After(resubscribeDelay):
				notice()
			}
		}
	})
	// A kernel that refuses this has no nftables, and so no table to lose.
	both.Go(func() { listen(ctx, unix.NETLINK_NETFILTER, notice, groupMask(unix.NFNLGRP_NFTABLES)) })
	both.Wait()
}

// listen reads no message's content. A pass looks at the whole state, so lost messages do no harm.
func listen(ctx context.Context, protocol int, notice func(), groups uint32) {
	conn, err := socket.Socket(unix.AF_NETLINK, unix.SOCK_RAW, protocol, "netlink", nil)
	if err != nil {
		return
	}
	defer conn.Close()
	if conn.Bind(&unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}) != nil {
		return
	}
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	var discarded [1]byte
	for err == nil || errors.Is(err, unix.ENOBUFS) {
		notice() // the first stands for what changed before the subscription
		_, err = conn.Read(discarded[:])
	}
}
