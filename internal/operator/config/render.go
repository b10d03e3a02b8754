package config

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"castor/internal/host/wifi"
)

// Render writes a valid Config as a file that Parse reads back to the same.
func (c Config) Render() []byte {
	var file bytes.Buffer
	plainTUN := ""
	if c.PlainTUN {
		plainTUN = "plain_tun = true\n"
	}
	fmt.Fprintf(&file, `# Settings of castord. "castord check" validates them, and SIGHUP applies them.
version = %d

# true keeps this node from relaying others' traffic.
leaf = %t

# "debug", "info", "warn" or "error".
log_level = %q
%s
# One table for each interface. Wi-Fi also takes mode, ssid, channel, bssid and
# take_over; left out, they are the same on all nodes with one secret.
`, Version, c.Leaf, strings.ToLower(c.LogLevel.String()), plainTUN)
	for _, entry := range c.Interfaces {
		entry.render(&file)
	}
	c.UDP.render(&file)
	for _, entry := range c.Clients {
		entry.render(&file)
	}
	c.Routes.render(&file, len(c.Clients) > 0)
	c.Gateway.render(&file)
	c.DNS.render(&file)
	c.Web.render(&file)
	if c.Metrics.IsValid() {
		fmt.Fprintf(&file, "[metrics]\nlisten = %q\n", c.Metrics)
	} else {
		fmt.Fprint(&file, "# [metrics]\n# listen = \"127.0.0.1:9477\"\n")
	}
	return file.Bytes()
}

// render relies on %q giving TOML, which it does for text without control characters.
func (i Interface) render(file *bytes.Buffer) {
	fmt.Fprintf(file, "[[interface]]\nname = %q\n", i.Name)
	if i.Radio.Mode != "" {
		fmt.Fprintf(file, "mode = %q\n", i.Radio.Mode)
	}
	if i.Radio.SSID != "" {
		fmt.Fprintf(file, "ssid = %q\n", i.Radio.SSID)
	}
	if i.Radio.Channel != 0 {
		fmt.Fprintf(file, "channel = %d\n", i.Radio.Channel)
	}
	if i.Radio.BSSID != (wifi.BSSID{}) {
		fmt.Fprintf(file, "bssid = %q\n", i.Radio.BSSID)
	}
	if i.Radio.TakeOver {
		fmt.Fprintln(file, "take_over = true")
	}
	if megahertz, err := strconv.Atoi(string(i.Radio.Width)); err == nil {
		fmt.Fprintf(file, "width = %d\n", megahertz)
	} else if i.Radio.Width != "" {
		fmt.Fprintf(file, "width = %q\n", string(i.Radio.Width))
	}
	if i.Radio.BroadcastRate != 0 {
		fmt.Fprintf(file, "broadcast_rate = %s\n", i.Radio.BroadcastRate)
	}
	if i.Radio.BasicRates != 0 {
		fmt.Fprintf(file, "basic_rates = %s\n", i.Radio.BasicRates)
	}
	if i.NoTransmitStatus {
		fmt.Fprintln(file, "transmit_status = false")
	}
	Preference{i.Cost, i.Backup}.render(file)
}
