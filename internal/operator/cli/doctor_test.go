package cli

import (
	"encoding/json"
	"strings"
	"testing"

	"castor/internal/operator/doctor"
)

func TestDoctorBeforeInitFailsAndSaysWhatToRun(t *testing.T) {
	dir := t.TempDir()
	var out, errOut strings.Builder
	code := Main(t.Context(), []string{"doctor", "--json", "--dir", dir}, Streams{Out: &out, Err: &errOut})
	var report struct {
		Healthy  *bool
		Findings []map[string]string
	}
	if err := json.Unmarshal([]byte(out.String()), &report); err != nil || code != exitFailure || errOut.Len() > 0 {
		t.Fatalf("exit code %d, %v\n%s%s", code, err, &out, &errOut)
	}
	config := report.Findings[2]
	if *report.Healthy || config["check"] != "config" || config["severity"] != "error" ||
		!strings.Contains(config["text"], "does not exist") || config["remedy"] != "castord init --dir "+dir {
		t.Errorf("report:\n%s", &out)
	}
}

func TestDoctorPrintsRemediesAndNoControlCharacters(t *testing.T) {
	got := renderFindings([]doctor.Finding{
		{Check: "tun", Severity: doctor.OK, Text: "fine"},
		{Check: "power_save", Severity: doctor.Warning, Text: "on\x1b[2J", Remedy: "turn it off"},
	})
	if strings.Contains(got, "\x1b") || !strings.HasPrefix(got, "ok       tun         fine\nwarning  power_save  on") ||
		!strings.HasSuffix(got, "remedy:   turn it off\n\nErrors: 0. Warnings: 1.\n") {
		t.Errorf("printed:\n%q", got)
	}
}
