//go:build peers

package deploy_test

import "testing"

// There is no OpenWrt here. These stand in for the little of it that the scripts use.
const (
	openwrtFunctions = `
user_exists() { getent passwd "$1" >/dev/null; }
group_add_next() { groupadd -f "$1"; getent group "$1" | cut -d: -f3; }
user_add() { useradd --gid "$3" "$1"; }
group_add_user() { usermod -aG "$1" "$2"; }
`
	openwrtRCCommon = `
procd_open_instance() { :; }
procd_close_instance() { :; }
procd_set_param() { echo "$*"; }
procd_send_signal() { echo "signal $*"; }
logger() { echo "$*"; }
. "$1"
case $2 in
start) start_service ;;
reload) reload_service ;;
*) echo "$2" >>/run/calls ;;
esac
`
)

func TestPeerOpenWrtPackage(t *testing.T) {
	t.Parallel()
	const config = "/etc/windedge/windedge.toml"
	r, s := newScratchRoot(t), startSite(t)
	run(t, "cp", release(t, "ipk"), r.path+"/run/windedge.ipk")
	write(t, r.path+"/lib/functions.sh", openwrtFunctions)
	write(t, r.path+"/etc/rc.common", openwrtRCCommon)

	r.sh("cd /run; tar xzf windedge.ipk; tar xzf control.tar.gz; tar xzf data.tar.gz --keep-directory-symlink -C /; ./postinst configure")
	wantText(t, r.sh("cat /run/control; id windedge"), "Version: 1.0.0~rc1\n", "(dialout)")
	r.wantCalls("enable")
	write(t, r.path+config, s.configure(t, read(t, r.path+config)))
	const command = "/usr/bin/windedge run --config " + config
	wantText(t, r.sh("/etc/init.d/windedge start; /etc/init.d/windedge reload"), "command "+command+"\n", "user windedge\n", "signal windedge\n")
	s.mainJob(t, nil, r.asService(command)...)

	r.sh("cd /run; export PKG_UPGRADE=1; ./prerm upgrade; ./postinst configure; test -s /srv/windedge/windedge.db")
	r.wantCalls("enabled", "restart")
	s.mainJob(t, nil, r.asService(command)...)
	s.wantOneStream(t)

	wantText(t, r.sh("sed -i s,/srv/,/var/lib/, "+config+"; /etc/init.d/windedge start"), "store.dir is in RAM")
	r.sh("/run/prerm remove")
	r.wantCalls("stop", "disable")
}
