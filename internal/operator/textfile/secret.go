package textfile

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Secret returns the one form of a passphrase from which a mesh is derived:
// no surrounding white space and, as in RFC 8265, 4.2.2, every kind of space
// as U+0020 and Unicode's normal form C. It refuses what a person can't see and
// so would not type on the next node.
func Secret(text string) (string, error) {
	secret := norm.NFC.String(strings.Map(plainSpace, strings.TrimSpace(text)))
	for _, r := range secret {
		if isInvisible(r) {
			return "", fmt.Errorf("the secret has the invisible character %U, perhaps from pasting: type it again", r)
		}
	}
	if secret == "" {
		return "", errors.New("the secret is empty: give the passphrase that all nodes of the mesh share")
	}
	return secret, nil
}

func plainSpace(r rune) rune {
	if unicode.Is(unicode.Zs, r) {
		return ' '
	}
	return r
}

// isInvisible spares the joiners, which Persian, Indic scripts and emoji need.
func isInvisible(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Cf) && !unicode.Is(unicode.Join_Control, r) && r != '\n' && r != '\t'
}

// strongBits takes about four words, or sixteen random letters and digits.
const strongBits = 60

// IsWeak reports whether a secret is plainly open to guessing. It sees length,
// variety, runs and repeats, and knows no dictionary, so false is no promise.
func IsWeak(secret string) bool {
	var previous rune
	fresh := 0
	pairs := make(map[[2]rune]bool)
	for _, r := range secret {
		pair := [2]rune{previous, r}
		if step := r - previous; !pairs[pair] && (step < -1 || step > 1) {
			fresh++
		}
		pairs[pair], previous = true, r
	}
	// People choose far from evenly, so each character counts for less than its alphabet offers.
	const humanShare = 0.7
	return float64(fresh)*math.Log2(alphabetSize(secret))*humanShare < strongBits
}

func alphabetSize(secret string) float64 {
	size := 1.0
	for _, class := range []struct {
		contains func(rune) bool
		size     float64
	}{
		{unicode.IsLower, 26},
		{unicode.IsUpper, 26},
		{unicode.IsDigit, 10},
		{func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }, 10},
		{func(r rune) bool { return r > unicode.MaxASCII }, 50},
	} {
		if strings.ContainsFunc(secret, class.contains) {
			size += class.size
		}
	}
	return size
}
