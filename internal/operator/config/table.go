package config

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
)

// table hands out the values of one TOML table by type. The keys that it was
// asked for are its schema: any other is a mistake.
type table struct {
	doc  *document
	path string
	// place says where the table's keys go, for advice.
	place  string
	values map[string]any
	known  []string
}

func (d *document) newTable(path, place string, values map[string]any) *table {
	t := &table{doc: d, path: path, place: place, values: values}
	d.tables = append(d.tables, t)
	return t
}

func (t *table) reject(key string, err error) {
	t.doc.mistakes = append(t.doc.mistakes, mistake{t.doc.line(t.path + "/" + key), err})
}

func (t *table) lookUp(key string) (any, bool) {
	t.known = append(t.known, key)
	value, found := t.values[key]
	return value, found
}

// field returns a key's value, and whether it is there with the right type.
func field[T bool | int64 | string](t *table, key string) (T, bool) {
	raw, found := t.lookUp(key)
	value, ok := raw.(T)
	if found && !ok {
		t.reject(key, typeAdvice(key, value, raw))
	}
	return value, ok
}

// parsed returns what parse makes of a string, or the zero value without one.
func parsed[T any](t *table, key string, parse func(string) (T, error)) T {
	var none T
	text, found := field[string](t, key)
	if !found {
		return none
	}
	value, err := parse(text)
	if err != nil {
		t.reject(key, err)
		return none
	}
	return value
}

// integer gives the same answer on 32-bit machines as on others.
func (t *table) integer(key string) int {
	value, _ := field[int64](t, key)
	if value != int64(int32(value)) {
		t.reject(key, fmt.Errorf("%s %d is far out of range: correct it, or remove the line for the default", key, value))
		return 0
	}
	return int(value)
}

// table returns a table within t, which is empty if the file has none.
func (t *table) table(key string) *table {
	raw, found := t.lookUp(key)
	values, ok := raw.(map[string]any)
	if found && !ok {
		t.reject(key, fmt.Errorf("%s is a table: write [%s], with its keys on the lines below", key, key))
	}
	return t.doc.newTable(t.path+"/"+key, "under ["+key+"]", values)
}

// tables returns the members of an array of tables, each of which needs firstKey.
func (t *table) tables(key, firstKey string) []*table {
	raw, found := t.lookUp(key)
	list, ok := raw.([]any)
	var members []*table
	for i, member := range list {
		values, isTable := member.(map[string]any)
		if ok = ok && isTable; ok {
			members = append(members, t.doc.newTable(t.path+"/"+key+"/"+strconv.Itoa(i), "under [["+key+"]]", values))
		}
	}
	if found && !ok {
		t.reject(key, fmt.Errorf(`each %s is a table: write [[%s]] in double brackets, and %s = "..." on the next line`, key, key, firstKey))
	}
	return members
}

func (d *document) rejectUnknownKeys() {
	for _, t := range d.tables {
		for _, key := range slices.Sorted(maps.Keys(t.values)) {
			if !slices.Contains(t.known, key) {
				t.reject(key, fmt.Errorf("unknown key %q: %s", key, t.keyAdvice(key)))
			}
		}
	}
}
