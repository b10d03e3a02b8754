package config

import (
	"reflect"
	"strings"
	"testing"
)

const servesEth0 = wlan0 + "[[clients]]\nname = \"eth0\"\n"

func TestClientsAreReadAndWrittenBack(t *testing.T) {
	for text, accepts := range map[string]bool{
		servesEth0: true,
		servesEth0 + "isolated = true\n[routes]\naccept = false\n":           false,
		wlan0 + "[gateway]\nname_servers = ['192.0.2.53', '2001:db8::53']\n": false,
	} {
		got, err := Parse("config", text)
		if err != nil || got.Routes.Accept != accepts || len(got.Clients)+len(got.Gateway.NameServers) == 0 {
			t.Fatalf("%s\ngives %+v, %v", text, got, err)
		}
		if again, err := Parse("rendered", string(got.Render())); err != nil || !reflect.DeepEqual(again, got) {
			t.Errorf("%+v became %+v, %v", got, again, err)
		}
	}
}

func TestMistakesAboutClientsNameTheFix(t *testing.T) {
	for text, want := range map[string]string{
		wlan0 + "[[clients]]\nisolated = true\n":              "has no name",
		servesEth0 + "[[clients]]\nname = \"eth0\"\n":         ":6: eth0 is listed twice",
		wlan0 + "[gateway]\nname_servers = ['dns.example']\n": "not the IP address of a name server",
	} {
		if _, err := Parse("config", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v, want %q", text, err, want)
		}
	}
}
