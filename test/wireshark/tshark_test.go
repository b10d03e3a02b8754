//go:build tshark

// Package wireshark_test runs the dissector in tshark.
package wireshark_test

import (
	"encoding/binary"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
)

const (
	checkout  = "../.."
	dissector = checkout + "/packaging/wireshark/castor.lua"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// tshark runs with the dissector as its only plugin.
func tshark(t *testing.T, input []byte, args ...string) []byte {
	t.Helper()
	home, err := os.MkdirTemp("", "castor-tshark") //nolint:usetesting // another user must be able to enter it
	must(t, err)
	defer os.RemoveAll(home)
	must(t, os.Chmod(home, 0o755))
	must(t, os.CopyFS(filepath.Join(home, "plugins"), os.DirFS(filepath.Dir(dissector))))
	must(t, os.WriteFile(filepath.Join(home, "input.pcap"), input, 0o644))

	cmd := exec.Command("tshark", args...)
	cmd.Dir, cmd.Env = home, []string{"HOME=" + home, "WIRESHARK_PLUGIN_DIR=" + filepath.Join(home, "plugins")}
	// For root, tshark ignores that variable, and some builds run no Lua.
	if os.Geteuid() == 0 {
		const nobody = 65534
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	var complaints strings.Builder
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err != nil || strings.Contains(complaints.String(), "Lua") {
		t.Fatalf("tshark: %v\n%s", err, &complaints)
	}
	return output
}

// capture is a pcap file of Ethernet frames.
type capture struct {
	records []byte
	frames  [][]byte
}

func captureOf(frames ...[]byte) *capture {
	c := new(capture)
	for _, frame := range frames {
		c.add(frame, len(frame))
	}
	return c
}

// add records the start of a frame, as a capture with a snapshot length does. Frames are 1 ms apart.
func (c *capture) add(frame []byte, captured int) {
	for _, word := range []int{len(c.frames) / 1000, len(c.frames) % 1000 * 1000, captured, len(frame)} {
		c.records = binary.BigEndian.AppendUint32(c.records, uint32(word))
	}
	c.records, c.frames = append(c.records, frame[:captured]...), append(c.frames, frame[:captured])
}

func (c *capture) file() []byte {
	const magic, version, snapshotLength, ethernet = 0xa1b2c3d4, 2<<16 | 4, 1 << 16, 1
	var header []byte
	for _, word := range []uint32{magic, version, 0, 0, snapshotLength, ethernet} {
		header = binary.BigEndian.AppendUint32(header, word)
	}
	return append(header, c.records...)
}

// packet has the values of each field, by its name in a filter. The columns are "info" and "protocol".
type packet map[string][]string

func (p packet) get(field string) string { return strings.Join(p[field], ",") }
func (p packet) has(field string) bool   { return len(p[field]) > 0 }

// expect checks words of the form FIELD=VALUE,VALUE. A field that starts with a dot is under "castor".
func (p packet) expect(t *testing.T, name, fields string) {
	t.Helper()
	for word := range strings.FieldsSeq(fields) {
		field, want, _ := strings.Cut(word, "=")
		if strings.HasPrefix(field, ".") {
			field = "castor" + field
		}
		if got := p.get(field); got != want {
			t.Errorf("%s: %s is %q, want %q", name, field, got, want)
		}
	}
}

var listed struct {
	sync.Mutex
	fields []string
}

// castorFields returns all that the dissector has. It asks only once, as tshark lists every protocol's.
func castorFields(t *testing.T) []string {
	t.Helper()
	listed.Lock()
	defer listed.Unlock()
	if listed.fields == nil {
		for line := range strings.Lines(string(tshark(t, nil, "-G", "fields"))) {
			if columns := strings.Split(line, "\t"); columns[0] == "F" && strings.HasPrefix(columns[2], "castor") {
				listed.fields = append(listed.fields, columns[2])
			}
		}
	}
	return listed.fields
}

// dissect returns a packet for each frame. It fails the test unless the dissector has come to its end in each.
func (c *capture) dissect(t *testing.T, options ...string) []packet {
	t.Helper()
	args := append([]string{"-n", "-r", "input.pcap", "-T", "json", "-e", "_ws.col.Info", "-e", "_ws.col.Protocol", "-e", "_ws.expert.message", "-e", "_ws.lua.error"}, options...)
	for _, field := range castorFields(t) {
		args = append(args, "-e", field)
	}
	var output []struct {
		Source struct{ Layers packet } `json:"_source"`
	}
	must(t, json.Unmarshal(tshark(t, c.file(), args...), &output))
	if len(output) != len(c.frames) {
		t.Fatalf("got %d packets for %d frames", len(output), len(c.frames))
	}
	packets := make([]packet, len(output))
	for i, o := range output {
		p := normalize(o.Source.Layers)
		if packets[i] = p; p.has("_ws.lua.error") || !strings.HasPrefix(p.get("protocol"), "Castor") && p.get("protocol") != "UDP" {
			t.Fatalf("frame %x is dissected as %s: %s", c.frames[i], p.get("protocol"), p.get("_ws.expert.message"))
		}
	}
	return packets
}

// normalize hides how versions of tshark differ.
func normalize(fields packet) packet {
	p := packet{}
	for field, values := range fields {
		for i, value := range values {
			if digit := slices.Index([]string{"False", "True"}, value); digit >= 0 {
				values[i] = "01"[digit : digit+1]
			}
		}
		p[strings.TrimPrefix(strings.ToLower(field), "_ws.col.")] = values
	}
	return p
}
