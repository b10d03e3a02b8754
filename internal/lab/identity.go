package lab

import (
	"cmp"
	"errors"
	"os"
	"strings"
	"sync"
)

// initialised keeps what "castord init" wrote for each kind of node. Stretching
// the secret takes a third of a second, which would be most of the work of a
// test suite. Two meshes never meet, so they may hold the same keys.
var initialised sync.Map // of *nodeFiles, by program, name and interfaces

type nodeFiles struct {
	once     sync.Once
	contents [][]byte
	err      error
}

// Install gives the node another castord, and the files which that one's init writes.
func (n *Node) Install(castord string) error {
	n.Program = castord
	return n.initOnce()
}

// initOnce is [Node.Init] with the mesh's secret, run once for all nodes alike.
func (n *Node) initOnce() error {
	kind := []string{n.Program, n.Name}
	for _, radio := range n.Radios {
		kind = append(kind, radio.Interface)
	}
	entry, _ := initialised.LoadOrStore(strings.Join(kind, "\x00"), new(nodeFiles))
	files := entry.(*nodeFiles)
	paths := []string{n.Layout().Config, n.Layout().Key(), n.Layout().Certificate()}
	files.once.Do(func() {
		files.err = n.Init(Secret)
		for _, path := range paths {
			content, err := os.ReadFile(path)
			files.contents, files.err = append(files.contents, content), cmp.Or(files.err, err)
		}
	})
	if files.err != nil {
		return files.err
	}
	err := os.MkdirAll(n.Dir, 0o700)
	for i, path := range paths {
		err = errors.Join(err, os.WriteFile(path, files.contents[i], 0o600))
	}
	return errors.Join(err, n.LoadAddresses())
}
