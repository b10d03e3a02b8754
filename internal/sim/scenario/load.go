package scenario

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"castor/internal/operator/textfile"
	"castor/internal/sim/topology"
)

//go:embed named/*.toml
var named embed.FS

// DefaultName is the named scenario that changes nothing in Default.
const DefaultName = "table1"

// ErrUnknown is Load's error for what is neither a name nor a file.
var ErrUnknown = errors.New("no scenario has that name and no file has that path")

// List returns the names of the built-in scenarios, sorted.
func List() []string {
	names, _ := fs.Glob(named, "named/*.toml") // fails only for a bad pattern
	for i, file := range names {
		names[i] = stem(file)
	}
	return names
}

func stem(file string) string { return strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)) }

// Load returns a named scenario, or reads a file: a scenario, or a topology if
// its name ends in .json. Call Resolve after any changes.
func Load(name string) (Scenario, error) {
	s := Default()
	s.Name = stem(name)
	if text, err := named.ReadFile("named/" + name + ".toml"); err == nil {
		return s, s.Apply(string(text))
	}
	if _, err := os.Stat(name); errors.Is(err, fs.ErrNotExist) {
		return s, fmt.Errorf("%q: %w", name, ErrUnknown)
	}
	if strings.EqualFold(filepath.Ext(name), ".json") {
		s.Topology.File = name
		return s, nil
	}
	text, err := textfile.Read(name)
	if err != nil {
		return s, err
	}
	if err := s.Apply(text); err != nil {
		return s, Locate(name, err)
	}
	if file := s.Topology.File; file != "" && !filepath.IsAbs(file) {
		s.Topology.File = filepath.Join(filepath.Dir(name), file)
	}
	return s, nil
}

// Apply changes the keys that a TOML text sets.
func (s *Scenario) Apply(text string) error {
	// The decoder writes into a list that is there, which a copy may share.
	s.Topology.Chains = append([]string(nil), s.Topology.Chains...)
	s.Radio.RaspberryPis.Nodes = append([]string(nil), s.Radio.RaspberryPis.Nodes...)
	pairs := s.Traffic.Pairs
	s.Traffic.Pairs = nil
	for _, group := range s.Attack.Groups() {
		group.Nodes = append([]string(nil), group.Nodes...)
	}
	err := toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().Decode(s)
	if s.Traffic.Pairs == nil {
		s.Traffic.Pairs = pairs
	}
	if s.Version != Version {
		return fmt.Errorf("version is %d, and this castorlab reads version %d: correct it, or upgrade", s.Version, Version)
	}
	return explain(err)
}

// Set changes one key, given as in "traffic.rate=8". Text needs no quotes.
func (s *Scenario) Set(assignment string) error {
	key, value, found := strings.Cut(assignment, "=")
	if !found {
		return fmt.Errorf("%q sets nothing: write KEY=VALUE, such as traffic.rate=8", assignment)
	}
	if toml.Unmarshal([]byte("v="+value), new(struct{})) != nil {
		value = strconv.Quote(strings.TrimSpace(value))
	}
	if err := s.Apply(key + "=" + value); err != nil {
		return fmt.Errorf("%q: %w", assignment, err)
	}
	return nil
}

// Resolve reads the topology, if there is one, and checks the whole scenario.
func (s *Scenario) Resolve() (err error) {
	switch t := s.Topology; {
	case t.File != "" && len(t.Chains) > 0:
		return errors.New("topology has both a file and chains: keep one")
	case t.Community && (t.File != "" || len(t.Chains) > 0):
		return errors.New("topology.community draws its own links: leave out the topology's file or chains")
	case t.Community:
		s.Mobility.Model = Static
	case t.File != "":
		s.Graph, err = readGraph(t.File)
	case len(t.Chains) > 0:
		s.Graph, err = topology.FromChains(t.Chains)
	}
	if err != nil {
		return err
	}
	if s.Graph != nil {
		s.Nodes, s.Mobility.Model = len(s.Graph.Names), Static
	}
	if len(s.Traffic.Pairs) > 0 {
		s.Traffic.Flows = len(s.Traffic.Pairs)
	}
	return s.validate()
}

// Community maps are much larger than any file written by hand.
const maxTopologySize = 64 << 20

func readGraph(path string) (*topology.Graph, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || info.Size() > maxTopologySize {
		return nil, fmt.Errorf("%s is not a file of at most %d MiB: is it the right one?", path, maxTopologySize>>20)
	}
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var graph *topology.Graph
	text, err := textfile.Decode(raw)
	if err == nil {
		graph, err = topology.FromJSON([]byte(text))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return graph, nil
}

// TOML returns the scenario as a file, with every key.
func (s *Scenario) TOML() ([]byte, error) { return toml.Marshal(s) }
