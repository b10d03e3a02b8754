// Package store keeps a node's key and certificate on disk, and knows where
// each of castord's files lives.
package store

import (
	"path/filepath"
	"strings"
	"unicode"
)

// Layout says where a node's files are.
type Layout struct {
	// Dir is the one directory that holds everything, or "" for the system's.
	Dir string
	// Config is the path of castord.toml.
	Config string
	// StateDir holds the key, the certificate and what the node remembers.
	// packaging/deb/postrm names each file, to purge it.
	StateDir string
	// RunDir holds what lives only as long as the daemon.
	RunDir string
}

// NewLayout puts everything in dir, or in the system's places if dir is "".
func NewLayout(dir string) Layout {
	if dir == "" {
		return Layout{Config: "/etc/castor/castord.toml", StateDir: "/var/lib/castor", RunDir: "/run/castor"}
	}
	return Layout{Dir: dir, Config: filepath.Join(dir, "castord.toml"), StateDir: dir, RunDir: dir}
}

// Key returns the path of the node's private key.
func (l Layout) Key() string { return filepath.Join(l.StateDir, "node.key") }

// Certificate returns the path of the node's certificate and mesh parameters.
func (l Layout) Certificate() string { return filepath.Join(l.StateDir, "node.cert") }

// Socket returns the path of the control socket.
func (l Layout) Socket() string { return filepath.Join(l.RunDir, "castord.sock") }

// Journal returns the path of the record of the kernel's settings that a gateway has changed.
func (l Layout) Journal() string { return filepath.Join(l.RunDir, "restore-at-exit") }

// Command returns a castord command line that acts on this layout, for advice
// in messages.
func (l Layout) Command(subcommand string) string {
	if l.Dir == "" {
		return "castord " + subcommand
	}
	return "castord " + subcommand + " --dir " + shellWord(l.Dir)
}

func shellWord(text string) string {
	isSpecial := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("/._-+:@", r)
	}
	if !strings.ContainsFunc(text, isSpecial) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
