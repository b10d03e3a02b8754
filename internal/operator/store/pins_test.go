package store

import (
	"net/netip"
	"os"
	"slices"
	"testing"

	"castor/internal/base/golden"
	"castor/internal/resolve/directory"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

func TestPinsOfVersion1BelongToOneMesh(t *testing.T) {
	layout, mesh := NewLayout(t.TempDir()), identity.Mesh{Authority: identity.PublicKey{1}}
	pins := []directory.Pin{{Target: wire.Target{Name: "pi"}, ID: identity.ID{2}}, {Target: wire.Target{Addr: netip.MustParseAddr("10.77.0.2")}, ID: identity.ID{2}}}
	if err := SavePins(layout, mesh, pins); err != nil {
		t.Fatal(err)
	}
	text, _ := os.ReadFile(layout.Pins())
	golden.Check(t, "v1/known-nodes.toml", string(text))
	if got, err := LoadPins(layout, mesh); err != nil || !slices.Equal(got, pins) {
		t.Errorf("got %v, %v", got, err)
	}
	if got, err := LoadPins(layout, identity.Mesh{}); err != nil || got != nil {
		t.Errorf("in another mesh: %v, %v", got, err)
	}
}
