package cli

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"castor/internal/operator/textfile"
	"castor/internal/trust/identity"
)

// console is a person at a pseudo-terminal on which init runs.
type console struct {
	t        *testing.T
	keyboard *os.File
	terminal *os.File
	shown    string
	seen     int
	exit     chan int
}

func startInitOnATerminal(t *testing.T) *console {
	t.Helper()
	t.Chdir(t.TempDir())
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	must(t, err)
	must(t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	must(t, err)
	c := &console{t: t, keyboard: os.NewFile(uintptr(fd), "ptmx"), exit: make(chan int, 1)}
	c.terminal, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	must(t, err)
	t.Cleanup(func() { _, _ = c.keyboard.Close(), c.terminal.Close() })
	must(t, c.keyboard.SetDeadline(time.Now().Add(time.Minute)))
	go func() {
		c.exit <- Main(t.Context(), []string{"init", "--dir", here.Dir}, Streams{c.terminal, c.terminal, c.terminal})
	}()
	return c
}

// answer types keys once the prompt has appeared.
func (c *console) answer(prompt, keys string) {
	c.t.Helper()
	for buffer := make([]byte, 4096); !strings.Contains(c.shown[c.seen:], prompt); {
		n, err := c.keyboard.Read(buffer)
		if err != nil {
			c.t.Fatalf("waiting for %q: %v\n%s", prompt, err, c.shown)
		}
		c.shown += string(buffer[:n])
	}
	c.seen += strings.Index(c.shown[c.seen:], prompt) + len(prompt)
	_, err := c.keyboard.WriteString(keys)
	must(c.t, err)
}

func (c *console) end(lastWords string, code int) {
	c.t.Helper()
	c.answer(lastWords, "")
	got := <-c.exit
	state, err := unix.IoctlGetTermios(int(c.terminal.Fd()), unix.TCGETS)
	must(c.t, err)
	if got != code || state.Lflag&unix.ECHO == 0 {
		c.t.Fatalf("exit code %d, terminal flags %#x:\n%s", got, state.Lflag, c.shown)
	}
}

func TestInitAsksUntilTheAnswersAreGood(t *testing.T) {
	c := startInitOnATerminal(t)
	c.answer("Name of this node", "Alice's Pi\r")
	c.answer("not a node name", "alice\r")
	c.answer("Interface for the mesh", "mesh0, mesh1\r")
	c.answer("Secret of the mesh", testSecret+"\r")
	c.answer("again", "walnut\r")
	c.answer("differ", testSecret+"\r")
	c.answer("again", testSecret+"\r")
	c.end("interfaces  mesh0, mesh1", exitOK)
	if strings.Contains(c.shown, "walnut") || storedCredentials(t).Mesh != identity.AuthorityFromSecret("", testSecret).Mesh {
		t.Errorf("the secret was shown, or misread:\n%s", c.shown)
	}
}

func TestInitMakesUpASecretForANewMesh(t *testing.T) {
	c := startInitOnATerminal(t)
	c.answer("Name of this node", "alice\rmesh0\r\r")
	c.end("is set up", exitOK)
	secret := regexp.MustCompile(`\w{4}(-\w{4}){5}`).FindString(c.shown)
	if textfile.IsWeak(secret) || storedCredentials(t).Mesh != identity.AuthorityFromSecret("", secret).Mesh {
		t.Errorf("%q is weak, or not the mesh's secret", secret)
	}
}

func TestCtrlCDuringInitWritesNothing(t *testing.T) {
	c := startInitOnATerminal(t)
	c.answer("Name of this node", "alice\rmesh0\r")
	c.answer("Secret of the mesh", "wal\x03")
	c.end("cancelled", exitFailure)
	if files, _ := os.ReadDir("."); len(files) > 0 {
		t.Errorf("written: %v", files)
	}
}
