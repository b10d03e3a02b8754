// Package textfile reads text as people save it. Every file that an operator
// may have written or copied by hand comes in through here.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// MaxSize bounds a file, so that a wrong path such as /dev/zero does no harm.
const MaxSize = 256 << 10

const byteOrderMark = "\ufeff"

// Read returns a file's text in the form that Decode gives.
func Read(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return ReadFrom(file, path)
}

// ReadFrom is Read for an open stream. Errors call it name.
func ReadFrom(r io.Reader, name string) (string, error) {
	raw, err := io.ReadAll(io.LimitReader(r, MaxSize+1))
	if err != nil {
		return "", err
	}
	if len(raw) > MaxSize {
		return "", fmt.Errorf("%s is larger than %d KiB: is it the right file?", name, MaxSize>>10)
	}
	text, err := Decode(raw)
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	return text, nil
}

// Decode turns UTF-8 or UTF-16 into UTF-8 with no byte-order mark, LF line ends
// and no white space at the end of a line. Lines keep their numbers. It refuses
// a legacy code page, because a wrong guess would change a secret silently.
func Decode(raw []byte) (string, error) {
	text := string(raw)
	if order := utf16Order(raw); order != nil {
		var err error
		if text, err = decodeUTF16(raw, order); err != nil {
			return "", err
		}
	}
	text = strings.TrimLeft(text, byteOrderMark)
	text = strings.TrimSuffix(text, "\x1a") // the end-of-file mark of DOS tools
	lines := strings.Split(strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text), "\n")
	for i, line := range lines {
		if !utf8.ValidString(line) || strings.ContainsRune(line, 0) {
			return "", fmt.Errorf("line %d is not UTF-8 text: save the file as UTF-8", i+1)
		}
		lines[i] = strings.TrimRightFunc(line, unicode.IsSpace)
	}
	return strings.Join(lines, "\n"), nil
}

// utf16Order returns nil unless raw is UTF-16. Without a mark, it is known by
// the zero in most pairs of bytes, which no other text has.
func utf16Order(raw []byte) binary.ByteOrder {
	var zeros [2]int
	for i, b := range raw {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch pairs := len(raw) / 2; {
	case bytes.HasPrefix(raw, []byte{0xff, 0xfe}), zeros[0] == 0 && zeros[1] > pairs/2:
		return binary.LittleEndian
	case bytes.HasPrefix(raw, []byte{0xfe, 0xff}), zeros[1] == 0 && zeros[0] > pairs/2:
		return binary.BigEndian
	}
	return nil
}

func decodeUTF16(raw []byte, order binary.ByteOrder) (string, error) {
	units := make([]uint16, len(raw)/2)
	for i := range units {
		units[i] = order.Uint16(raw[2*i:])
	}
	text := string(utf16.Decode(units))
	if len(raw)%2 != 0 || strings.ContainsRune(text, utf8.RuneError) {
		return "", errors.New("its UTF-16 text is damaged: save the file as UTF-8")
	}
	return text, nil
}
