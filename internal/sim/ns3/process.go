package ns3

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const (
	programName = "castorlab-ns3"
	// programVariable names the program, if it is not beside castorlab.
	programVariable = "CASTORLAB_NS3"
	remedy          = "run `make ns3` in Castor's source, which installs ns-3 and builds bin/" + programName
)

// Program returns the path of the program that holds ns-3.
func Program() (string, error) {
	path := os.Getenv(programVariable)
	if path == "" {
		self, err := os.Executable()
		if err != nil {
			return "", err
		}
		path = filepath.Join(filepath.Dir(self), programName)
	}
	if _, err := exec.LookPath(path); err != nil {
		return "", fmt.Errorf("the ns-3 engine is not at %s: %s, or set %s to that file", path, remedy, programVariable)
	}
	return path, nil
}

// process is the running program. It ends by itself when its input does, and so never outlives castorlab.
type process struct {
	cmd    *exec.Cmd
	input  io.Writer
	output io.Reader
	stderr bytes.Buffer
}

func startProcess() (*process, error) {
	path, err := Program()
	if err != nil {
		return nil, err
	}
	p := &process{cmd: exec.Command(path)}
	// ns-3 takes settings from these, and a run depends on its scenario and seed alone.
	p.cmd.Env, p.cmd.Stderr = append(os.Environ(), "NS_GLOBAL_VALUE=", "NS_ATTRIBUTE_DEFAULT="), &p.stderr
	input, inputErr := p.cmd.StdinPipe()
	output, outputErr := p.cmd.StdoutPipe()
	if err := errors.Join(inputErr, outputErr); err != nil {
		return nil, err
	}
	p.input, p.output = input, output
	if err := p.cmd.Start(); err != nil {
		return nil, fmt.Errorf("%w: %s", err, remedy)
	}
	return p, nil
}

func (p *process) stop() {
	if p.cmd.ProcessState == nil {
		_ = p.cmd.Process.Kill() // fails only if it has ended already
		_ = p.cmd.Wait()         // reports that kill
	}
}

// explain ends the program after a failure to talk to it, and adds its last words.
func (p *process) explain(err error) error {
	p.stop()
	if words := strings.TrimSpace(p.stderr.String()); words != "" {
		return fmt.Errorf("%s failed (%v): %s", p.cmd.Path, p.cmd.ProcessState, words)
	}
	return fmt.Errorf("%s failed (%v): %w", p.cmd.Path, p.cmd.ProcessState, err)
}
