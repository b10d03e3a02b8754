package cli

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"castor/internal/operator/config"
	"castor/internal/operator/store"
	"castor/internal/operator/textfile"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const weakSecretWarning = "the secret is easy to guess, and anyone in range can test guesses offline: " +
	"prefer five random words, or the output of \"head -c 18 /dev/urandom | base64\""

// complete reads the secret, and asks for what is neither given nor stored.
func (r *initRequest) complete(cmd *cobra.Command, present setup) error {
	if old := present.credentials.Certificate; old != nil && old.Offline && !r.changeMesh && present.needsSecret(*r) {
		return errors.New("only the mesh's authority can change this node's name, address or subnets: add --request FILE, and have that signed")
	}
	var missing []string
	var questions []func(*interview) error
	need := func(lacking bool, flag string, question func(*interview) error) {
		if lacking {
			missing, questions = append(missing, flag), append(questions, question)
		}
	}
	need(r.name == "" && r.certificateFile == "" && present.credentials.Certificate == nil, "--name", r.askName)
	need(r.interfaces == nil && !(config.UDP{}).With(r.udp).InUse() && errors.Is(present.configErr, fs.ErrNotExist), "--interface", r.askInterfaces)
	input, isTerminal := terminalOf(cmd.InOrStdin())
	typed := r.secretFile == "-" && isTerminal // read as a file, it would be echoed
	need(typed || r.secretFile == "" && present.needsSecret(*r), "--secret-file", r.askSecret)

	if len(missing) > 0 && !isTerminal {
		return usageError{fmt.Errorf("init needs %s, or a terminal to ask on", strings.Join(missing, ", "))}
	}
	if r.secretFile != "" && !typed {
		if err := r.readSecret(cmd); err != nil {
			return err
		}
	}
	if len(questions) > 0 {
		if err := conductInterview(input, cmd.ErrOrStderr(), questions); err != nil {
			return err
		}
	}
	if r.secret != "" && textfile.IsWeak(r.secret) {
		warn(cmd, weakSecretWarning)
	}
	return nil
}

func (r *initRequest) readSecret(cmd *cobra.Command) (err error) {
	var text string
	name := r.secretFile
	if name == "-" {
		name = "standard input"
		text, err = textfile.ReadFrom(cmd.InOrStdin(), name)
	} else {
		text, err = textfile.Read(name)
		if warning := store.Exposure(name); warning != "" {
			warn(cmd, warning)
		}
	}
	if err != nil {
		return fmt.Errorf("read the secret: %w", err)
	}
	if r.secret, err = textfile.Secret(text); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if lines := strings.Count(r.secret, "\n") + 1; lines > 1 {
		warn(cmd, fmt.Sprintf("%s has %d lines, and all of them together are the secret", name, lines))
	}
	return nil
}

func terminalOf(stream any) (*os.File, bool) {
	file, ok := stream.(*os.File)
	return file, ok && term.IsTerminal(int(file.Fd()))
}

// interview asks questions on a terminal. That is in raw mode meanwhile, so
// Ctrl-C arrives as input and cannot leave the echo off.
type interview struct{ *term.Terminal }

func conductInterview(in *os.File, out io.Writer, questions []func(*interview) error) error {
	saved, err := term.MakeRaw(int(in.Fd()))
	if err != nil {
		return err
	}
	defer term.Restore(int(in.Fd()), saved) //nolint:errcheck // the terminal is gone if this fails
	talk := &interview{term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{in, out}, "")}
	if width, height, err := term.GetSize(int(in.Fd())); err == nil && width > 0 {
		_ = talk.SetSize(width, height) // only affects how long lines wrap
	}
	for _, question := range questions {
		if err := question(talk); errors.Is(err, io.EOF) {
			fmt.Fprint(out, "\r\n")
			return errors.New("cancelled, and nothing was written")
		} else if err != nil {
			return err
		}
	}
	return nil
}

// ask repeats a question until accept takes the answer.
func (i *interview) ask(prompt string, accept func(answer string) error) error {
	i.SetPrompt(prompt)
	for {
		answer, err := i.ReadLine()
		if err != nil {
			return err
		}
		if err = accept(strings.TrimSpace(answer)); err == nil {
			return nil
		}
		fmt.Fprintln(i, err)
	}
}

func (r *initRequest) askName(talk *interview) error {
	return talk.ask("Name of this node, unique in the mesh: ", func(answer string) error {
		r.name = answer
		return identity.ValidateName(answer)
	})
}

func (r *initRequest) askInterfaces(talk *interview) error {
	wireless, wired := candidateInterfaces()
	fmt.Fprintf(talk, "Wi-Fi interfaces: %s. Others: %s.\n",
		cmp.Or(strings.Join(wireless, ", "), "none"), cmp.Or(strings.Join(wired, ", "), "none"))
	prompt, suggestion := "Interface for the mesh: ", ""
	if len(wireless) > 0 {
		prompt, suggestion = "Interface for the mesh ["+wireless[0]+"]: ", wireless[0]
	}
	return talk.ask(prompt, func(answer string) error {
		r.interfaces = strings.Fields(strings.ReplaceAll(cmp.Or(answer, suggestion), ",", " "))
		return validateInterfaces(r.interfaces)
	})
}

func (r *initRequest) askSecret(talk *interview) error {
	for {
		typed, err := talk.ReadPassword("Secret of the mesh (empty to start a new mesh): ")
		if err != nil {
			return err
		}
		if strings.TrimSpace(typed) == "" {
			r.secret = newSecret()
			fmt.Fprintf(talk, "The new mesh's secret is\n\n    %s\n\nWrite it down: the other nodes need it, and it is not stored.\n", r.secret)
			return nil
		}
		again, err := talk.ReadPassword("The same again: ")
		if err != nil {
			return err
		}
		if typed == again {
			r.secret, err = textfile.Secret(typed)
			return err
		}
		fmt.Fprintln(talk, "The two differ.")
	}
}

// newSecret returns 120 random bits in a form that is easy to copy by hand.
func newSecret() string {
	const groups, groupLength = 6, 4
	letters := []byte(strings.ToLower(rand.Text()))[:groups*groupLength]
	var words []string
	for group := range slices.Chunk(letters, groupLength) {
		words = append(words, string(group))
	}
	return strings.Join(words, "-")
}

// candidateInterfaces lists the host's interfaces that carry Ethernet frames.
func candidateInterfaces() (wireless, wired []string) {
	all, _ := net.Interfaces() // without the list, the operator can still type a name
	for _, candidate := range all {
		if _, err := os.Stat("/sys/class/net/" + candidate.Name + "/phy80211"); err == nil {
			wireless = append(wireless, candidate.Name)
		} else if len(candidate.HardwareAddr) == len(wire.MAC{}) {
			wired = append(wired, candidate.Name)
		}
	}
	return wireless, wired
}

// takeSecret reads a secret from a file, or else from the terminal. One that isNew is asked twice.
func takeSecret(cmd *cobra.Command, file, flag, prompt string, isNew bool) (string, error) {
	input, isTerminal := terminalOf(cmd.InOrStdin())
	if file != "" && (file != "-" || !isTerminal) {
		source := initRequest{secretFile: file}
		err := source.readSecret(cmd)
		return source.secret, err
	}
	if !isTerminal {
		return "", usageError{fmt.Errorf("give %s, or a terminal to ask on", flag)}
	}
	var typed string
	if err := conductInterview(input, cmd.ErrOrStderr(), []func(*interview) error{func(talk *interview) (err error) {
		if typed, err = talk.ReadPassword(prompt); err != nil || !isNew {
			return err
		}
		again, err := talk.ReadPassword("The same again: ")
		if err == nil && again != typed {
			return errors.New("the two differ, and nothing was written")
		}
		return err
	}}); err != nil {
		return "", err
	}
	return textfile.Secret(typed)
}
