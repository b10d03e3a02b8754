package castor

import (
	"fmt"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"
)

// Tune changes one field of the policy, given by its Go name: "Sender.Retransmissions=1".
func (p *Protocol) Tune(assignment string) error {
	field, value, _ := strings.Cut(assignment, "=")
	if d, err := time.ParseDuration(value); err == nil {
		value = fmt.Sprint(int64(d))
	}
	if err := toml.NewDecoder(strings.NewReader(field + "=" + value)).DisallowUnknownFields().Decode(&p.Policy); err != nil {
		return fmt.Errorf("%q does not fit node.Policy: write FIELD=VALUE, such as Sender.Retransmissions=1: %w", assignment, err)
	}
	return nil
}
