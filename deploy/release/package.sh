#!/bin/sh
# Usage: package.sh TARGET BINARY FOLDER FORMAT...
# Packs one target's binary into FOLDER. `make dist` sets VERSION and NFPM.
set -eu
umask 022
target=$1 binary=$2 out=$3
shift 3

# Both 32-bit targets are armhf to dpkg, so files are named after the target.
case $target in
armv6) deb_arch=armhf opkg_arch=arm_arm1176jzf-s_vfp ;;
armv7) deb_arch=armhf opkg_arch=arm_cortex-a7_neon-vfpv4 ;;
arm64) deb_arch=arm64 opkg_arch=aarch64_cortex-a53 ;;
amd64) deb_arch=amd64 opkg_arch=x86_64 ;;
esac

STAGE=$(mktemp -d)
trap 'rm -rf "$STAGE"' EXIT
export STAGE VERSION
name=windedge_${VERSION}_$target
mkdir -p "$out"

sh deploy/release/stage.sh "$binary" "$STAGE" /usr
for format; do
	rm -f "$out"/windedge_*_"$target.$format"
	case $format in
	tar.gz)
		sh deploy/release/stage.sh "$binary" "$STAGE/tar" /usr/local
		mv "$STAGE/tar/usr/local" "$STAGE/$name"
		install -m 755 deploy/openwrt/windedge.init "$STAGE/$name/share/windedge/openwrt.init"
		tar -C "$STAGE" --owner=0 --group=0 --numeric-owner -czf "$out/$name.tar.gz" "$name"
		;;
	deb)
		ARCH=$deb_arch $NFPM package --config deploy/release/nfpm.yaml --packager deb --target "$out/$name.deb"
		;;
	ipk)
		# OpenWrt's /var is in RAM, and its flash is small.
		sed 's|/var/lib/windedge|/srv/windedge|; s|"128MB"|"16MB" |' "$STAGE/usr/share/windedge/windedge.toml" >"$STAGE/openwrt.toml"
		ARCH=${OPKG_ARCH:-$opkg_arch} $NFPM package --config deploy/release/nfpm.yaml --packager ipk --target "$out/$name.ipk"
		;;
	*)
		echo "$format is not a format: use tar.gz, deb or ipk" >&2
		exit 2
		;;
	esac
done
