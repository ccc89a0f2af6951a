//go:build peers

package deploy_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

// A scratchRoot looks like this machine, but whatever is written to it is kept in
// memory, in a mount namespace that ends with the test.
type scratchRoot struct {
	t     *testing.T
	enter []string
	path  string // to its top, from outside
}

func newScratchRoot(t *testing.T) scratchRoot {
	if os.Geteuid() != 0 {
		t.Fatal("installing packages in a scratch root needs root")
	}
	dir := t.TempDir()
	holder := start(t, "unshare", "--mount", "--propagation", "private", "sh", "-ec", `
		mount -t tmpfs scratch "$0"; cd "$0"; mkdir changes work root
		mount -t overlay -o lowerdir=/,upperdir=changes,workdir=work scratch root
		mount -t tmpfs scratch root/run
		mount -t tmpfs scratch root/dev
		mknod -m 666 root/dev/null c 1 3
		echo mounted; exec sleep 1200`, dir)
	holder.await(t, "mounted")
	pid := fmt.Sprint(holder.cmd.Process.Pid)
	r := scratchRoot{t, []string{"nsenter", "--target", pid, "--mount", "chroot", dir + "/root"}, "/proc/" + pid + "/root" + dir + "/root"}
	r.sh("rm -rf /etc/windedge /var/lib/windedge /srv/windedge")
	return r
}

func (r scratchRoot) command(args ...string) []string { return slices.Concat(r.enter, args) }

func (r scratchRoot) sh(script string) string {
	r.t.Helper()
	return run(r.t, r.command("sh", "-ec", "exec 2>&1; "+script)...)
}

// asService returns the command that runs the installed daemon as its own user.
func (r scratchRoot) asService(commandLine string) []string {
	return r.command(append(strings.Fields("setpriv --reuid windedge --regid windedge --init-groups --no-new-privs"), strings.Fields(commandLine)...)...)
}

// wantCalls checks, and clears, what the stand-ins for a service manager have noted.
func (r scratchRoot) wantCalls(want ...string) {
	r.t.Helper()
	got := strings.TrimSpace(r.sh("touch /run/calls; cat /run/calls; rm /run/calls"))
	if got != strings.Join(want, "\n") {
		r.t.Fatalf("the service manager was told %q, want %q", got, want)
	}
}
