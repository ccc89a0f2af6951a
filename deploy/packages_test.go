//go:build peers

package deploy_test

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"
)

var buildRelease = once(func() []string { return distCommand("v1.0.0-rc1", "tar.gz deb ipk") })

func distCommand(version, formats string) []string {
	dir := filepath.Join(built, version)
	return makeForHost("..", "dist", "TARGETS="+runtime.GOARCH, "FORMATS="+formats, "VERSION="+version, "BIN="+dir+"/bin", "DIST="+dir)
}

// release returns the path of a package for this machine.
func release(t *testing.T, format string) string {
	buildRelease(t)
	return filepath.Join(built, "v1.0.0-rc1", "windedge_1.0.0~rc1_"+runtime.GOARCH+"."+format)
}

func TestPeerArchiveHasChecksumsAndLicences(t *testing.T) {
	t.Parallel()
	archive, prefix := release(t, "tar.gz"), t.TempDir()
	wantText(t, run(t, "env", "-C", filepath.Dir(archive), "sha256sum", "-c", "SHA256SUMS"), ".tar.gz: OK", ".deb: OK", ".ipk: OK")
	run(t, "tar", "-xzf", archive, "-C", prefix, "--strip-components=1")
	wantText(t, run(t, prefix+"/bin/windedge", "version"), "windedge 1.0.0~rc1 ")
	wantText(t, read(t, prefix+"/lib/systemd/system/windedge.service"), "ExecStart=/usr/local/bin/windedge run")
	wantText(t, run(t, "go", "version", "-m", prefix+"/bin/windedge"), "CGO_ENABLED=0")

	licences := read(t, prefix+"/share/doc/windedge/THIRD-PARTY-LICENSES")
	wantText(t, licences, "== Go go1.", "== go.etcd.io/bbolt v", "== github.com/eclipse/paho.mqtt.golang v", "Eclipse Distribution License")
	if found := regexp.MustCompile(`== \S*(nats|pgx|chromedp)`).FindString(licences); found != "" {
		t.Errorf("the daemon links %s", found)
	}
}

func TestPeerInstallFromAClone(t *testing.T) {
	t.Parallel()
	source, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	clone, root := t.TempDir(), t.TempDir()
	run(t, "git", "clone", "--quiet", "file://"+source, clone)
	install := makeForHost(clone, "install", "DESTDIR="+root, "PREFIX=/opt/wind")
	run(t, install...)
	daemon, config := root+"/opt/wind/bin/windedge", root+"/windedge.toml"
	wantText(t, run(t, daemon, "version"), "windedge "+strings.TrimSpace(run(t, "env", "-C", clone, "sh", "deploy/release/version.sh"))+" ")
	wantText(t, read(t, root+"/opt/wind/lib/systemd/system/windedge.service"), "ExecStart=/opt/wind/bin/windedge run")

	s := startSite(t)
	write(t, config, s.configure(t, run(t, daemon, "init", "-")))
	s.mainJob(t, func(*process) { run(t, install...) }, daemon, "run", "--config", config)
	s.mainJob(t, nil, daemon, "run", "--config", config)
	s.wantOneStream(t)

	run(t, makeCommand(clone, "uninstall", "DESTDIR="+root, "PREFIX=/opt/wind")...)
	if left := run(t, "find", root+"/opt", "-type", "f"); left != "" {
		t.Errorf("uninstall left %s", left)
	}
}

func TestPeerVersionsRiseForDpkg(t *testing.T) {
	t.Parallel()
	script, err := filepath.Abs("release/version.sh")
	if err != nil {
		t.Fatal(err)
	}
	dir, previous := t.TempDir(), "0"
	const commit = "git -c user.name=test -c user.email=test@localhost commit -qam change --allow-empty"
	for _, step := range []struct{ do, want string }{
		{"git init -q && touch f && git add f && GIT_COMMITTER_DATE=2026-01-05T11:20:00+01:00 " + commit, `0\.0\.0\+20260105102000\.g[0-9a-f]{7}`},
		{"GIT_COMMITTER_DATE=2026-01-05T10:20:01Z " + commit + " && git tag nightly", `0\.0\.0\+20260105102001\.g[0-9a-f]{7}`},
		{commit + " && git tag v1.2.0-rc1", `1\.2\.0~rc1`},
		{commit, `1\.2\.0~rc1\+1\.g[0-9a-f]{7}`},
		{"git tag v1.2.0", `1\.2\.0`},
		{commit, `1\.2\.0\+1\.g[0-9a-f]{7}`},
		{"echo changed > f", `1\.2\.0\+1\.g[0-9a-f]{7}\+dirty`},
		{commit + " && git tag 1.10.0", `1\.10\.0`},
	} {
		got := strings.TrimSpace(run(t, "env", "-C", dir, "sh", "-c", step.do+` && sh "$0"`, script))
		if !regexp.MustCompile("^" + step.want + "$").MatchString(got) {
			t.Fatalf("after %s: %s", step.do, got)
		}
		run(t, "dpkg", "--validate-version", got)
		run(t, "dpkg", "--compare-versions", previous, "lt", got)
		previous = got
	}
	if err := os.RemoveAll(dir + "/.git"); err != nil {
		t.Fatal(err)
	}
	wantText(t, run(t, "env", "-C", dir, "sh", script), "0.0.0+unknown")
}

func TestPeerSystemdAcceptsTheUnit(t *testing.T) {
	t.Parallel()
	unit := filepath.Join(t.TempDir(), "windedge.service")
	write(t, unit, edit(t, read(t, "systemd/windedge.service"), "/usr/bin/windedge", hostDaemon(t)))
	os.Chmod(unit, 0o644)
	if out := run(t, "sh", "-c", `systemd-analyze verify --recursive-errors=no "$0" 2>&1`, unit); out != "" {
		t.Errorf("systemd-analyze verify: %s", out)
	}
	rating := run(t, "systemd-analyze", "security", "--offline=true", unit)
	_, figure, _ := strings.Cut(rating, "exposure level for windedge.service: ")
	figure, _, _ = strings.Cut(figure, " ")
	if exposure, err := strconv.ParseFloat(figure, 64); err != nil || exposure >= 2.5 {
		t.Errorf("the exposure must be under 2.5:\n%s", rating)
	}
	t.Log("exposure", figure)
	// Several settings imply a list of devices, which would shut out serial ports.
	wantText(t, rating, "Service has no device ACL", "Service has access to the host's network")
}
