package textfile

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// KeyLines returns the line of each key and table of valid TOML, by a path such as
// "/interface/0/name". The decoder keeps no positions.
func KeyLines(text string) map[string]int {
	lines := make(map[string]int)
	arrayLengths := make(map[string]int)
	var parser unstable.Parser
	parser.Reset([]byte(text))
	currentTable := ""
	for parser.NextExpression() {
		expression := parser.Expression()
		path, line := "", 0
		if expression.Kind == unstable.KeyValue {
			path = currentTable
		}
		for key := expression.Key(); key.Next(); {
			path += "/" + string(key.Node().Data)
			line = parser.Shape(key.Node().Raw).Start.Line
			lines[path] = cmp.Or(lines[path], line)
			if length := arrayLengths[path]; length > 0 && !key.IsLast() {
				path += "/" + strconv.Itoa(length-1)
			}
		}
		if expression.Kind == unstable.ArrayTable {
			arrayLengths[path]++
			path += "/" + strconv.Itoa(arrayLengths[path]-1)
			lines[path] = line
		}
		if expression.Kind != unstable.KeyValue {
			currentTable = path
		}
	}
	return lines
}

// Closest returns the known key that is a slip of the fingers away from the typed one.
func Closest(typed string, known []string) (closest string, found bool) {
	const slip = 2
	if len(known) == 0 {
		return "", false
	}
	closest = slices.MinFunc(known, func(a, b string) int { return editDistance(typed, a) - editDistance(typed, b) })
	return closest, editDistance(typed, closest) <= slip
}

// editDistance is Levenshtein's, blind to the case of typed.
func editDistance(typed, known string) int {
	row := make([]int, len(known)+1)
	for j := range row {
		row[j] = j
	}
	for i, c := range []byte(strings.ToLower(typed)) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(known) {
			if c != known[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(known)]
}
