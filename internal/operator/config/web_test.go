package config

import (
	"reflect"
	"strings"
	"testing"
)

func TestWebIsReadAndWrittenBack(t *testing.T) {
	for text, forClients := range map[string]bool{
		wlan0:                                   false,
		wlan0 + "[web]\nlisten = '[::1]:80'\n":  false,
		servesEth0:                              true,
		servesEth0 + "[web]\nlisten = ''\n":     true,
		servesEth0 + "[web]\nclients = false\n": false,
	} {
		got, err := Parse("config", text)
		if err != nil || got.PageForClients() != forClients || got.Web.Listen.IsValid() != strings.Contains(text, ":80") {
			t.Fatalf("%s\ngives %+v, %v", text, got, err)
		}
		if again, err := Parse("rendered", string(got.Render())); err != nil || !reflect.DeepEqual(again, got) {
			t.Errorf("%+v became %+v, %v", got, again, err)
		}
	}
}

func TestAWebAddressWithoutAPortNamesTheFix(t *testing.T) {
	if _, err := Parse("config", wlan0+"[web]\nlisten = 'localhost'\n"); err == nil || !strings.Contains(err.Error(), `write "127.0.0.1:8080", or "[::]:8080"`) {
		t.Error(err)
	}
}
