package castor

import (
	"cmp"
	"reflect"
	"regexp"
	"strings"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
)

var wordBreak = regexp.MustCompile(`([a-z])([A-Z])`)

// Tally finds the counters by reflection, so that a new one shows at once.
func (r router) Tally(now mono.Time) (counters, drops map[string]uint64) {
	status := r.Status(now)
	all := status.Counters
	counters, drops = map[string]uint64{"flows_held": uint64(len(status.Flows))}, map[string]uint64{}
	for field, value := range reflect.ValueOf(all).Fields() {
		if value.CanUint() {
			counters[cmp.Or(field.Tag.Get("name"), strings.ToLower(wordBreak.ReplaceAllString(field.Name, "${1}_$2")))] = value.Uint()
		}
	}
	for reason, count := range all.Drops {
		drops[tally.Reason(reason).String()] = count
	}
	return counters, drops
}
