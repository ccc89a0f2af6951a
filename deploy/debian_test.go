//go:build peers

package deploy_test

import (
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

func TestPeerDebianPackage(t *testing.T) {
	t.Parallel()
	const config = "/etc/windedge/windedge.toml"
	first := release(t, "deb")
	run(t, distCommand("1.0.0", "deb")...)
	r, s := newScratchRoot(t), startSite(t)
	run(t, "cp", first, r.path+"/run/first.deb")
	run(t, "cp", filepath.Join(built, "1.0.0", "windedge_1.0.0_"+runtime.GOARCH+".deb"), r.path+"/run/second.deb")

	r.sh("dpkg --force-unsafe-io --no-triggers -i /run/first.deb")
	wantText(t, r.sh("id windedge; stat -c '%U %a' /var/lib/windedge; systemctl --root=/ is-enabled windedge; windedge check"),
		"(dialout)", "windedge 750\nenabled\n", "/var/lib/windedge")
	edited := s.configure(t, read(t, r.path+config))
	write(t, r.path+config, edited)
	execStart := regexp.MustCompile(`(?m)^ExecStart=(.*)`).FindStringSubmatch(read(t, r.path+"/usr/lib/systemd/system/windedge.service"))
	service := r.asService(execStart[1])

	// From here on it looks as if systemd were running.
	r.sh("mkdir -p /run/systemd/system")
	write(t, r.path+"/usr/bin/systemctl", "#!/bin/sh\necho \"$*\" | grep -v ^--system >>/run/calls || true\n")
	s.mainJob(t, func(*process) {
		wantText(t, r.sh("windedge status --json"), `"online"`)
		if out := r.sh("dpkg --force-unsafe-io --no-triggers -i /run/second.deb"); strings.Contains(out, "dpkg: warning") {
			t.Error(out)
		}
	}, service...)
	r.wantCalls("daemon-reload", "try-restart windedge.service")
	wantText(t, r.sh("windedge version; stat -c %U /var/lib/windedge/windedge.db"), "windedge 1.0.0 ", ")\nwindedge\n")
	s.mainJob(t, nil, service...)

	// A version that could not start leaves the old daemon running.
	write(t, r.path+config, edited+"no_such_key = 1\n")
	wantText(t, r.sh("dpkg --force-unsafe-io --no-triggers -i /run/second.deb"), "no_such_key", "was not restarted")
	r.wantCalls("daemon-reload")
	write(t, r.path+config, edited)

	r.sh("dpkg --no-triggers -r windedge; test ! -e /usr/bin/windedge")
	r.wantCalls("stop windedge.service", "daemon-reload")
	r.sh("dpkg --force-unsafe-io --no-triggers -i /run/second.deb")
	if read(t, r.path+config) != edited {
		t.Error("the configuration has changed")
	}
	s.mainJob(t, nil, service...)
	s.wantOneStream(t)

	if left := r.sh("dpkg --no-triggers -P windedge >/dev/null; find /etc /var/lib -maxdepth 4 -name 'windedge*'"); left != "" {
		t.Errorf("a purge left %s", left)
	}
}
