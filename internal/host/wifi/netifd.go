package wifi

import (
	"context"
	"encoding/json"
	"os/exec"
	"time"
)

// managersBroadcastRate asks OpenWrt's network daemon what it is configured with. It is zero anywhere else.
func (*Kernel) managersBroadcastRate(link Link) BitRate {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	status, err := exec.CommandContext(ctx, "ubus", "call", "network.wireless", "status").Output()
	if err != nil {
		return 0
	}
	return netifdBroadcastRate(status, link.Name)
}

func netifdBroadcastRate(status []byte, name string) BitRate {
	var radios map[string]struct {
		Interfaces []struct {
			Name   string `json:"ifname"`
			Config struct {
				Kilobits json.Number `json:"mcast_rate"`
			} `json:"config"`
		} `json:"interfaces"`
	}
	if json.Unmarshal(status, &radios) != nil {
		return 0
	}
	for _, radio := range radios {
		for _, entry := range radio.Interfaces {
			if kilobits, err := entry.Config.Kilobits.Float64(); err == nil && entry.Name == name {
				rate, _ := ParseBitRate(kilobits / 1000) // the kernel has refused any other too
				return rate
			}
		}
	}
	return 0
}
