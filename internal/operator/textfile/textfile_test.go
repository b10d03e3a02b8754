package textfile

import (
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"
)

func inUTF16(text string, order binary.AppendByteOrder) string {
	var raw []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		raw = order.AppendUint16(raw, unit)
	}
	return string(raw)
}

func TestEveryWayOfSavingGivesTheSameText(t *testing.T) {
	const clean = "first café\n\n  third 🦫\n"
	windows := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, raw := range map[string]string{
		"clean":                   clean,
		"mark":                    byteOrderMark + clean,
		"two marks":               byteOrderMark + byteOrderMark + clean,
		"CRLF":                    windows,
		"CRLF converted twice":    strings.ReplaceAll(clean, "\n", "\r\r\n"),
		"CR":                      strings.ReplaceAll(clean, "\n", "\r"),
		"trailing space":          strings.ReplaceAll(clean, "\n", " \t\u00a0\n"),
		"DOS end of file":         windows + "\x1a",
		"UTF-16LE":                inUTF16(byteOrderMark+windows, binary.LittleEndian),
		"UTF-16BE":                inUTF16(byteOrderMark+clean, binary.BigEndian),
		"UTF-16LE without a mark": inUTF16(clean, binary.LittleEndian),
		"UTF-16BE without a mark": inUTF16(clean, binary.BigEndian),
	} {
		if got, err := Decode([]byte(raw)); got != clean || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestWhatWouldNeedAGuessIsRefused(t *testing.T) {
	for name, c := range map[string]struct{ raw, want string }{
		"Latin-1":        {"fine\ncaf\xe9\n", "line 2 is not UTF-8"},
		"binary":         {"\x7fELF\x02\x01\x01\x00\x00\x00", "line 1 is not UTF-8"},
		"UTF-32":         {"\xff\xfe\x00\x00a\x00\x00\x00", "line 1 is not UTF-8"},
		"half a unit":    {"\xff\xfea\x00b", "UTF-16 text is damaged"},
		"lone surrogate": {"\xff\xfea\x00\x00\xd8", "UTF-16 text is damaged"},
		"far too large":  {strings.Repeat("a", 10*MaxSize), "larger than 256 KiB"},
		"too large":      {strings.Repeat("a", MaxSize+1), "larger than 256 KiB"},
	} {
		_, err := ReadFrom(strings.NewReader(c.raw), "the-file")
		if err == nil || !strings.Contains(err.Error(), c.want) || !strings.HasPrefix(err.Error(), "the-file") {
			t.Errorf("%s: got %v, want the file's name and %q", name, err, c.want)
		}
	}
}

func TestSecretHasOneForm(t *testing.T) {
	const want = "cr\u00e8me  Br\u00fbl\u00e9e"
	for _, text := range []string{want, want + "\n", "cr\u00e8me\u00a0\u3000Br\u00fbl\u00e9e", "\n \t" + want + " \n\n", "cre\u0300me  Bru\u0302le\u0301e"} {
		if got, err := Secret(text); got != want || err != nil {
			t.Errorf("Secret(%+q) = %+q, %v", text, got, err)
		}
	}
	for text, accepted := range map[string]bool{
		"\n\t\n": false, "\x1b[1mbold\x1b[0m": false, "zero\u200bwidth": false, "\u200emarked": false,
		"two\nlines": true, "👨\u200d🎨": true,
	} {
		if _, err := Secret(text); (err == nil) != accepted {
			t.Errorf("Secret(%+q): %v", text, err)
		}
	}
}

func TestWeakSecrets(t *testing.T) {
	for secret, want := range map[string]bool{
		"hunter2":                              true,
		"Password123!":                         true,
		"our mesh":                             true,
		strings.Repeat("a", 100):               true,
		strings.Repeat("mesh", 20):             true,
		"abcdefghijklmnopqrstuvwxyz0123456789": true,
		"walnut ferry oblong sticker plume":    false,
		"q0Zr7LxV2mKd9TfB4wYh1NcG":             false,
		"k3vq-7zmd-x2ha-p6tw-c4ry-n5jb":        false,
	} {
		if got := IsWeak(secret); got != want {
			t.Errorf("IsWeak(%q) = %t", secret, got)
		}
	}
}
