package surface

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

const (
	listMark = "[]"
	isList   = " is a list"
)

// detail is how much of a document must stay the same.
type detail int

const (
	types detail = iota
	values
)

// JSON lists the keys of a document at any depth, each with its type unless it is null.
func JSON(text string) (List, error) { return types.read(text, json.Unmarshal) }

// JSONValues lists the keys of a document at any depth, each with its value.
func JSONValues(text string) (List, error) { return values.read(text, json.Unmarshal) }

// TOML is JSONValues for TOML.
func TOML(text string) (List, error) { return values.read(text, toml.Unmarshal) }

func (d detail) read(text string, unmarshal func([]byte, any) error) (List, error) {
	var document any
	err := unmarshal([]byte(text), &document)
	return d.walk("", document), err
}

func (d detail) walk(path string, value any) (list List) {
	switch value := value.(type) {
	case nil:
	case map[string]any:
		for key, member := range value {
			list = append(append(list, path+"."+key), d.walk(path+"."+key, member)...)
		}
	case []any:
		list = List{path + isList}
		for i, member := range value {
			mark := listMark
			if _, isTable := member.(map[string]any); isTable && d == values {
				mark = fmt.Sprintf("[%d]", i) // or two tables could swap a value unseen
			}
			list = append(list, d.walk(path+mark, member)...)
		}
	default:
		if d == values {
			return List{fmt.Sprintf("%s = %#v", path, value)}
		}
		return List{fmt.Sprintf("%s is a %T", path, value)}
	}
	return list
}

// EmptyLists returns the lists of which no document had a member, and whose keys are thus unknown.
func (l List) EmptyLists() (empty List) {
	for _, line := range l.Set() {
		path, found := strings.CutSuffix(line, isList)
		if found && !slices.ContainsFunc(l, func(other string) bool { return strings.HasPrefix(other, path+listMark) }) {
			empty = append(empty, path)
		}
	}
	return empty
}

// Metrics lists each metric of a Prometheus page with its type, and each series
// with its labels. Of the label "version" it keeps only the name.
func Metrics(page string) List {
	list := Matches(`^# TYPE (.*)$`, page)
	for _, series := range Matches(`^(\w+(?:\{.*\})?) \S+$`, page) {
		for _, version := range Matches(`\bversion(="[^"]*")`, series) {
			series = strings.Replace(series, version, "", 1)
		}
		list = append(list, series)
	}
	return list
}
