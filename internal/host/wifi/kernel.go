package wifi

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	mdwifi "github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"
)

const replyTimeout = 10 * time.Second

// Kernel talks to Linux's wireless stack. The zero value is ready, and connects
// when first used. It is not safe for concurrent use.
type Kernel struct {
	conn   *genetlink.Conn
	family genetlink.Family
	// client reads what mdlayher/wifi can parse: hardware, cells and stations.
	client *mdwifi.Client
	// wired is the index of the interface last found not to be Wi-Fi. Asking
	// again would make a kernel without nl80211 run modprobe at every poll.
	wired int
}

// Close releases the sockets. The Kernel may be used again.
func (k *Kernel) Close() {
	if k.conn != nil {
		_ = k.conn.Close()
		_ = k.client.Close()
		k.conn, k.client = nil, nil
	}
}

func (k *Kernel) connect() error {
	if k.conn == nil {
		if err := k.dial(); err != nil {
			return err
		}
	}
	deadline := time.Now().Add(replyTimeout)
	return errors.Join(k.conn.SetDeadline(deadline), k.client.SetDeadline(deadline))
}

func (k *Kernel) dial() error {
	client, err := mdwifi.New()
	if errors.Is(err, fs.ErrNotExist) {
		return ErrNotWiFi // this kernel has no wireless stack
	} else if err != nil {
		return fmt.Errorf("open nl80211: %w", err)
	}
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return errors.Join(err, client.Close())
	}
	k.conn, k.client = conn, client
	_ = conn.SetOption(netlink.ExtendedAcknowledge, true) // better messages, where the kernel has them
	if k.family, err = conn.GetFamily(unix.NL80211_GENL_NAME); err != nil {
		k.Close()
	}
	return err
}

// request sends a command about an interface and returns the replies.
func (k *Kernel) request(command uint8, flags netlink.HeaderFlags, index int, fill func(*netlink.AttributeEncoder)) ([]genetlink.Message, error) {
	if err := k.connect(); err != nil {
		return nil, err
	}
	attributes := netlink.NewAttributeEncoder()
	attributes.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(index))
	if fill != nil {
		fill(attributes)
	}
	data, err := attributes.Encode()
	if err != nil {
		return nil, err
	}
	message := genetlink.Message{Header: genetlink.Header{Command: command, Version: k.family.Version}, Data: data}
	replies, err := k.conn.Execute(message, k.family.ID, netlink.Request|flags)
	return replies, k.checked(err)
}

// checked drops the sockets after an error other than the kernel's refusal: a
// late reply would be taken for the answer to the next request. ENOENT may mean
// that cfg80211 was reloaded under a new family number.
func (k *Kernel) checked(err error) error {
	var errno unix.Errno
	if err != nil && (!errors.As(err, &errno) || errno == unix.ENOENT || errno == unix.ENOBUFS) {
		k.Close()
	}
	return err
}

func (k *Kernel) set(command uint8, link Link, fill func(*netlink.AttributeEncoder)) error {
	_, err := k.request(command, netlink.Acknowledge, link.Index, fill)
	if failure := new(netlink.OpError); errors.As(err, &failure) {
		// "netlink receive" would tell the user nothing.
		if failure.Message != "" {
			return fmt.Errorf("%w (%s)", failure.Err, failure.Message)
		}
		return failure.Err
	}
	return err
}

// get calls visit for each attribute of the reply.
func (k *Kernel) get(command uint8, index int, visit func(*netlink.AttributeDecoder)) error {
	replies, err := k.request(command, 0, index, nil)
	if err != nil {
		return err
	}
	for _, reply := range replies {
		attributes, err := netlink.NewAttributeDecoder(reply.Data)
		if err != nil {
			return err
		}
		for attributes.Next() {
			visit(attributes)
		}
		if err := attributes.Err(); err != nil {
			return err
		}
	}
	return nil
}
