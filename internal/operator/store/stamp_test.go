package store

import (
	"errors"
	"os"
	"testing"

	"castor/internal/wire"
)

func TestAStampIsKeptAndADamagedOneNamed(t *testing.T) {
	l := NewLayout(t.TempDir())
	if stamp, err := LoadStamp(l); stamp != 0 || err != nil {
		t.Fatalf("without a file: %d, %v", stamp, err)
	}
	const want = wire.FirstStamp + 12345
	if err := SaveStamp(l, want); err != nil {
		t.Fatal(err)
	}
	if stamp, err := LoadStamp(l); stamp != want || err != nil {
		t.Fatalf("got %d, %v", stamp, err)
	}
	if err := os.WriteFile(l.Stamp(), []byte("format = \"castor-stamp\"\nversion = 1\nnext = -1\n"), privateMode); err != nil {
		t.Fatal(err)
	}
	if _, err := LoadStamp(l); !errors.Is(err, ErrDamaged) {
		t.Errorf("a negative stamp gives %v", err)
	}
}
