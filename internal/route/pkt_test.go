package route

import "testing"

func TestOnlyAPKTThatCameAndLeftByUnicastWithoutTwinsShowsARoute(t *testing.T) {
	unicast := ACK{Unicast: new(Unicast)}
	for name, c := range map[string]struct {
		p    PKT
		ack  ACK
		want bool
	}{
		"unicast both ways": {PKT{Copies: []Copy{{}}}, unicast, true},
		"overheard":         {PKT{Copies: []Copy{{ByBroadcast: true}, {}}}, unicast, false},
		"broadcast on":      {PKT{Copies: []Copy{{}}}, ACK{}, false},
		"with a twin":       {PKT{Copies: []Copy{{}}, Twins: 1}, unicast, false},
		"at the source":     {PKT{}, unicast, false},
	} {
		if got := c.p.Routed(c.ack); got != c.want {
			t.Errorf("%s: routed is %t", name, got)
		}
	}
}
