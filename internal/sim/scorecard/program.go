package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"
)

// usageStatus is castorlab's exit status for a scenario, key or flag that it does not know.
const usageStatus = 2

var errRefused = errors.New("refused")

// program is one side's castorlab.
type program struct {
	name, path string
	// flags are added to every run.
	flags []string
	// mayRefuse is set for the baseline, which may be older than a case.
	mayRefuse bool
	// hashes identify the code that runs under each engine.
	hashes map[engine]string
}

func openProgram(name, path string) (*program, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	own, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%w: `make scorecard` builds it", err)
	}
	second, err := os.ReadFile(filepath.Join(filepath.Dir(path), "castorlab-ns3"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) { // an old baseline has none
		return nil, err
	}
	return &program{name: name, path: path, hashes: map[engine]string{builtIn: hash(own), ns3: hash(own) + hash(second)}}, nil
}

func hash(b []byte) string { return fmt.Sprintf("%x", sha256.Sum256(b)) }

// run returns what the program prints, on one core. The error wraps errRefused
// if the program does not know what it is asked for.
func (p *program) run(ctx context.Context, args []string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, p.path, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "GOMAXPROCS=1"), &stderr
	// castorlab must have the chance to end its own child, the ns-3 engine.
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, 5*time.Second
	out, err := cmd.Output()
	if err == nil {
		return out, nil
	}
	// Go's runtime ends a program that crashes with the same status, but prints its stacks.
	if cmd.ProcessState.ExitCode() == usageStatus && !bytes.Contains(stderr.Bytes(), []byte("\ngoroutine ")) {
		err = fmt.Errorf("%w (%w)", errRefused, err)
	}
	return nil, fmt.Errorf("%w\n%s", err, bytes.TrimSpace(stderr.Bytes()))
}
