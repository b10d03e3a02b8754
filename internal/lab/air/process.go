package air

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"time"
)

// ErrStillRunning means that a process did not end in the time given.
var ErrStillRunning = errors.New("still running")

// Process is a command that runs on a host.
type Process struct {
	cmd    *exec.Cmd
	output transcript
	done   chan struct{}
	err    error // valid once done is closed
}

func startProcess(ns *namespace, cmd *exec.Cmd) (*Process, error) {
	p := &Process{cmd: cmd, done: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = &p.output
	}
	cmd.Stderr = &p.output
	// The process dies with this one. In a group of its own it misses a
	// terminal's Ctrl-C, which leaves the order of stopping to us.
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	if err := ns.do(cmd.Start); err != nil {
		return nil, err
	}
	go func() {
		p.err = cmd.Wait()
		close(p.done)
	}()
	return p, nil
}

// PID returns the process's id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends a signal to the process.
func (p *Process) Signal(signal os.Signal) error { return p.cmd.Process.Signal(signal) }

// Yield lowers the priority of all the process's threads, to well above the lowest.
func (p *Process) Yield() error {
	const steps = 10
	// The kernel gives 20 less the nice value.
	inverted, err := syscall.Getpriority(syscall.PRIO_PROCESS, p.PID())
	if err != nil {
		return err
	}
	return syscall.Setpriority(syscall.PRIO_PGRP, p.PID(), 20-inverted+steps)
}

// Kill ends the process with SIGKILL and waits until it is gone.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // fails only if it has ended already
	<-p.done
}

// Done is closed when the process has ended.
func (p *Process) Done() <-chan struct{} { return p.done }

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Wait returns how the process ended, as [exec.Cmd.Wait] does, or [ErrStillRunning].
func (p *Process) Wait(limit time.Duration) error {
	select {
	case <-p.done:
		return p.err
	case <-time.After(limit):
		return fmt.Errorf("%s: %w after %v", p.cmd, ErrStillRunning, limit)
	}
}

// Await is [Process.Wait] with a context, whose end kills the process.
func (p *Process) Await(ctx context.Context) error {
	select {
	case <-p.done:
		return p.err
	case <-ctx.Done():
		p.Kill()
		return fmt.Errorf("%s: %w", p.cmd, context.Cause(ctx))
	}
}

// Output returns what the process has printed so far, without its standard
// output if the command sends that elsewhere.
func (p *Process) Output() string { return p.output.String() }

// transcript can be read while it is written.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}
