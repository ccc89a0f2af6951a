#!/bin/sh
# Usage: stage.sh BINARY DESTDIR PREFIX
# Lays out what every kind of installation has, from the top of the source tree.
# It writes only under PREFIX, so it never touches a configuration or a store.
set -eu
umask 022
binary=$1 prefix=$3 to=$2$3
doc=$to/share/doc/windedge

mkdir -p "$to/bin" "$to/lib/systemd/system" "$to/lib/sysusers.d" "$to/share/windedge" "$doc/examples" "$doc/mosquitto"
sh deploy/release/licences.sh "$binary" >"$doc/THIRD-PARTY-LICENSES"
install -m 644 docs/* "$doc"
install -m 644 deploy/examples/* "$doc/examples"
install -m 644 deploy/mosquitto/* "$doc/mosquitto"

sed 's|^dir = "data".*|dir = "/var/lib/windedge"|' cmd/windedge/starter.toml >"$to/share/windedge/windedge.toml"
sed "s|/usr/bin/|$prefix/bin/|; s|/usr/share/|$prefix/share/|" deploy/systemd/windedge.service >"$to/lib/systemd/system/windedge.service"
install -m 644 deploy/systemd/sysusers.conf "$to/lib/sysusers.d/windedge.conf"

# By a rename, so that a running daemon is not in the way and a power cut leaves a whole binary.
install -m 755 "$binary" "$to/bin/windedge.new"
sync "$to/bin/windedge.new"
mv -f "$to/bin/windedge.new" "$to/bin/windedge"
