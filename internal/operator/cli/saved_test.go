package cli

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

func inUTF16(text string, order binary.AppendByteOrder) string {
	var raw []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		raw = order.AppendUint16(raw, unit)
	}
	return string(raw)
}

// Between each two steps, every file is opened in an editor and saved again.
func TestEveryFileMayBeSavedInAnyWay(t *testing.T) {
	windows := func(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") }
	for name, save := range map[string]func(string) string{
		"mark and CRLF":   func(text string) string { return "\ufeff" + windows(text) },
		"UTF-16LE":        func(text string) string { return inUTF16(windows(text), binary.LittleEndian) },
		"UTF-16BE":        func(text string) string { return inUTF16(text, binary.BigEndian) },
		"trailing spaces": func(text string) string { return strings.ReplaceAll(text, "\n", " \t\n") + "\n\n" },
		"no last newline": strings.TrimSpace,
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			edited := map[string]string{}
			for _, step := range [][2]string{
				{"ca init", "castor-ca"},
				{"init --dir a --name alice --interface mesh0 --request a/request", "ca sign"},
				{"ca sign a/request --out a/answer", "10.77.0.1/16"},
				{"init --dir a --certificate a/answer", "alice is set up"},
				{"ca revoke alice", "is revoked"},
				{"revoke --dir a castor-ca/revocations.toml", "stored"},
				{"check --dir a", "key is revoked"},
			} {
				command(t, step[0]).expect(t, exitOK, step[1])
				for _, path := range must2(filepath.Glob("*/*")) {
					if text := string(must2(os.ReadFile(path))); text != edited[path] {
						edited[path] = save(text)
						must(t, os.WriteFile(path, []byte(edited[path]), 0o600))
					}
				}
			}
		})
	}
}

func TestAnAuthorityThatWasCutShortCanBeMadeAgain(t *testing.T) {
	t.Chdir(t.TempDir())
	command(t, "ca init").expect(t, exitOK)
	must(t, os.Remove("castor-ca/ca.key"))
	command(t, "ca init").expect(t, exitOK)

	command(t, "ca sign --name pi --interface wlan0 --node-dir pi").expect(t, exitOK)
	must(t, os.Remove("castor-ca/ca.key"))
	command(t, "ca init").expect(t, exitFailure, "record.toml exists")
}

func TestAnAuthoritysWeakPassphraseAndOpenKeyAreCalledOut(t *testing.T) {
	t.Chdir(t.TempDir())
	castordReading(t.Context(), "hunter2", "ca init --passphrase-file -").expect(t, exitOK, "easy to guess")
	must(t, os.Chmod("node/ca.key", 0o640))
	castord(t.Context(), "ca show").expect(t, exitOK, "chmod 600 node/ca.key")
}
