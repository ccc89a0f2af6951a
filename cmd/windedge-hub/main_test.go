package main

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"windedge/cmd/windedge-hub/internal/database"
)

// With this variable set, the test binary is the hub.
const actAsHub = "WINDEDGE_TEST_HUB"

func TestMain(m *testing.M) {
	if os.Getenv(actAsHub) != "" {
		main()
	}
	os.Exit(m.Run())
}

func command(t testing.TB, args ...string) (status int, stdout, stderr string) {
	var out, log strings.Builder
	status = execute(t.Context(), args, &out, &log)
	return status, out.String(), log.String()
}

func TestExitStatuses(t *testing.T) {
	const (
		example = "--config=../../deploy/hub/hub.toml"
		url     = "postgres://hub:swordfish@127.0.0.1/windedge"
	)
	nowhere := "host=" + t.TempDir() + " password=swordfish"
	for _, c := range []struct {
		args   []string
		status int
		says   string
	}{
		{[]string{"version"}, 0, "windedge-hub dev"},
		{[]string{"--help"}, 0, "--database"},
		{[]string{"check", example}, 0, "every site"},
		{[]string{"check", example, "--site", "La Haute Borne, east"}, 0, `["La Haute Borne, east"]`},
		{[]string{"migrate", example, "--database", nowhere}, 1, "failed to connect"},
		{[]string{"--config", "absent.toml"}, 2, "absent.toml"},
		{[]string{"run", "--config", os.DevNull, "--database", url}, 2, "no broker is given"},
		{[]string{"run", example, "--broker", "http://hub:swordfish@127.0.0.1"}, 2, "--broker: mqtt.broker: http:// is not known"},
		{[]string{"run", url}, 2, "unknown command"},
		{[]string{"run", "-database=" + url}, 2, "unknown shorthand"},
		{[]string{"--databse=" + url}, 2, "unknown flag: --databse"},
	} {
		status, stdout, stderr := command(t, c.args...)
		if out := stdout + stderr; status != c.status || !strings.Contains(out, c.says) || strings.Contains(out, "swordfish") || status != 0 && stdout != "" {
			t.Errorf("%q: status %d, want %d and %q, without the password:\n%s", c.args, status, c.status, c.says, out)
		}
	}
}

func TestStatusPrintsNamesAsText(t *testing.T) {
	var out strings.Builder
	printStatus(&out, database.Status{Agents: []database.Totals{{Site: "Öland\x1b[2J\t", Agent: "box", Received: 12_000_000}}})
	if got := out.String(); !strings.Contains(got, `Öland\x1b[2J\t`) || !strings.Contains(got, " 12000000 ") {
		t.Errorf("got %q", got)
	}
}

func TestDaemonLinksNoDriver(t *testing.T) {
	out, err := exec.Command("go", "list", "-deps", "windedge/cmd/windedge").Output()
	if deps := string(out); err != nil || !strings.Contains(deps, "bbolt") || strings.Contains(deps, "jackc") {
		t.Errorf("error %v, with these dependencies:\n%s", err, out)
	}
}
