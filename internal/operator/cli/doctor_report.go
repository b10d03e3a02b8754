package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"time"

	"castor/internal/operator/doctor"
)

const reportPreamble = `Castor bug report

This text has names and addresses, of this host and of the nodes that it knows.
It has no key and no secret.`

var lineNumber = regexp.MustCompile(`(?m)\.toml:(\d+)`)

// withoutQuotes rewords the errors that may quote a file, where somebody may have pasted a secret.
func withoutQuotes(node doctor.Node) doctor.Node {
	mayQuote := func(err error) bool {
		return err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission)
	}
	if mayQuote(node.ConfigErr) {
		node.ConfigErr = errors.New(node.Layout.Config + " has " + mistakesIn(node.ConfigErr.Error()))
	}
	if mayQuote(node.KeysErr) {
		node.KeysErr = errors.New("the key or the certificate does not open")
	}
	if node.Status.Reload.Error != "" {
		node.Status.Reload.Error = mistakesIn(node.Status.Reload.Error)
	}
	return node
}

func mistakesIn(message string) string {
	var numbers []string
	for _, match := range lineNumber.FindAllStringSubmatch(message, -1) {
		numbers = append(numbers, match[1])
	}
	if len(numbers) == 0 {
		return "a mistake that is left out here"
	}
	return "a mistake in line " + strings.Join(slices.Compact(numbers), ", ")
}

// renderReport takes a node that has been through withoutQuotes.
func renderReport(ctx context.Context, node doctor.Node, report doctor.Report) string {
	linesOf := func(text string) []string { return strings.Split(strings.TrimSpace(text), "\n") }
	sections := []doctor.Section{{Title: "Version", Lines: []string{versionLine()}}, {Title: "Findings", Lines: linesOf(renderFindings(report.Findings))}}
	if node.ConfigErr == nil {
		// It is written anew from its values, without the operator's comments.
		settings := slices.DeleteFunc(linesOf(string(node.Config.Render())), func(line string) bool { return line == "" || line[0] == '#' })
		sections = append(sections, doctor.Section{Title: "Config", Lines: settings})
	}
	sections = append(sections, doctor.DescribeMachine()...)
	if node.Layout.Dir == "" {
		sections = append(sections, doctor.Section{Title: "Log", Lines: recentLog(ctx)})
	}
	var status strings.Builder
	if node.StatusErr == nil && writeJSON(&status, node.Status) == nil {
		sections = append(sections, doctor.Section{Title: "Status", Lines: linesOf(status.String())})
	}

	var p page
	p.WriteString(reportPreamble + "\n")
	for _, section := range sections {
		fmt.Fprintf(&p, "\n== %s ==\n", section.Title)
		for _, line := range section.Lines {
			p.line("%s", line)
		}
	}
	return p.String()
}

// recentLog asks systemd's journal, or else OpenWrt's log.
func recentLog(ctx context.Context) []string {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	for _, command := range [][]string{
		{"journalctl", "--unit=castord", "--boot", "--lines=500", "--quiet", "--no-pager", "--no-hostname", "--output=short-monotonic"},
		{"logread", "-e", "castord"},
	} {
		if output, err := exec.CommandContext(ctx, command[0], command[1:]...).Output(); err == nil {
			return harmlessLines(string(output))
		}
	}
	return []string{"neither journalctl nor logread gave a log"}
}

// harmlessLines keeps the last lines of the daemon's own log. It leaves out the errors with
// which a start or a reload failed, since those may quote a file.
func harmlessLines(log string) []string {
	const most = 200
	lines := slices.DeleteFunc(strings.Split(log, "\n"), func(line string) bool {
		return !strings.Contains(line, "level=") || !strings.Contains(line, " msg=") || strings.Contains(line, "reload refused")
	})
	return lines[max(len(lines)-most, 0):]
}
