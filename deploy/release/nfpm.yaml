# package.sh sets the variables. The configuration is no file of the package: the
# scripts copy the starter when there is none, so an upgrade never stops to ask.
name: windedge
version: ${VERSION}
version_schema: none
arch: ${ARCH}
section: net
maintainer: windedge
description: |-
  Edge agent for wind turbines
  Polls controllers over Modbus and OPC UA, computes 10-minute statistics and
  flags, keeps them on disk and publishes them over MQTT.
umask: 0o022

contents:
  - { src: "${STAGE}/usr/bin/windedge", dst: /usr/bin/windedge, expand: true }

  - { packager: deb, src: "${STAGE}/usr/lib", dst: /usr/lib, type: tree, expand: true }
  - { packager: deb, src: "${STAGE}/usr/share", dst: /usr/share, type: tree, expand: true }

  - { packager: ipk, src: "${STAGE}/openwrt.toml", dst: /usr/share/windedge/windedge.toml, expand: true }
  - packager: ipk
    src: ${STAGE}/usr/share/doc/windedge/THIRD-PARTY-LICENSES
    dst: /usr/share/doc/windedge/THIRD-PARTY-LICENSES
    expand: true
  - { packager: ipk, src: deploy/openwrt/windedge.init, dst: /etc/init.d/windedge, file_info: { mode: 0o755 } }
  - { packager: ipk, src: deploy/openwrt/keep, dst: /lib/upgrade/keep.d/windedge, file_info: { mode: 0o644 } }

overrides:
  deb:
    depends: [passwd]
    recommends: [ca-certificates]
    scripts:
      postinstall: deploy/debian/postinst
      preremove: deploy/debian/prerm
      postremove: deploy/debian/postrm
  ipk:
    scripts:
      postinstall: deploy/openwrt/postinst
      preremove: deploy/openwrt/prerm
