//go:build tshark

package wireshark_test

import (
	"go/ast"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"strings"
	"testing"

	"castor/internal/wire"
)

// constantsOf returns the values, by name, of package wire's constants of one type.
func constantsOf(t *testing.T, typeName string) map[string]byte {
	t.Helper()
	paths, err := filepath.Glob(checkout + "/internal/wire/*.go")
	must(t, err)
	positions := token.NewFileSet()
	var files []*ast.File
	for _, path := range paths {
		if !strings.HasSuffix(path, "_test.go") {
			file, err := parser.ParseFile(positions, path, nil, 0)
			must(t, err)
			files = append(files, file)
		}
	}
	// Imports are not loaded, which causes errors. These constants depend on none.
	pkg, _ := (&types.Config{Error: func(error) {}, IgnoreFuncBodies: true}).Check("wire", positions, files, nil)
	values := map[string]byte{}
	for _, name := range pkg.Scope().Names() {
		if c, is := pkg.Scope().Lookup(name).(*types.Const); is && c.Type().String() == "wire."+typeName {
			value, known := constant.Uint64Val(c.Val())
			if !known {
				t.Fatalf("the value of wire.%s is not known", name)
			}
			values[name] = byte(value)
		}
	}
	return values
}

func TestTheDissectorKnowsJustWhatPackageWireDoes(t *testing.T) {
	t.Parallel()
	for typeName, frameWith := range map[string]func(byte) []byte{
		"Kind":        func(v byte) []byte { return wire.AppendFrameHeader(nil, wire.MAC{2}, wire.MAC{4}, wire.Kind(v), 0) },
		"MessageType": func(v byte) []byte { return inFrame(message(wire.MessageType(v), nil)) },
		"PayloadKind": func(v byte) []byte { return announced(v) },
		"FindingKind": func(v byte) []byte { return inFrame(wire.NumberedFinding{Finding: wire.Finding{v}}.Append(nil)) },
	} {
		defined := map[int]string{}
		for name, value := range constantsOf(t, typeName) {
			defined[int(value)] = name
		}
		var frames [][]byte
		for value := range 256 {
			frames = append(frames, frameWith(byte(value)))
		}
		for value, p := range captureOf(frames...).dissect(t) {
			name, isDefined := defined[value]
			if isDefined && p.has("castor.unknown") {
				t.Errorf("add wire.%s, which is %d, to %s", name, value, dissector)
			} else if !isDefined && (!p.has("castor.unknown") || !strings.Contains(p.get("info"), "unknown")) {
				t.Errorf("wire has no %s %d, and the dissector shows %q", typeName, value, p.get("info"))
			}
		}
	}
}
