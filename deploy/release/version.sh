#!/bin/sh
# Usage: version.sh [VERSION]
# Prints the given version, or else git's, in a form that dpkg and opkg accept
# and put in the right order.
set -eu

version=${1:-}
if [ -z "$version" ] && [ -e .git ] && commit=$(git rev-parse --short=7 HEAD 2>/dev/null); then
	if tag=$(git describe --tags --abbrev=0 --match 'v[0-9]*' --match '[0-9]*' 2>/dev/null); then
		since=$(git rev-list --count "$tag..HEAD")
		version=$tag
		[ "$since" = 0 ] || version="$tag+$since.g$commit"
	else
		# The time, because a shallow clone cannot count its commits.
		version="0.0.0+$(TZ=UTC0 git log -1 --format=%cd --date=format-local:%Y%m%d%H%M%S).g$commit"
	fi
	git diff --quiet HEAD || version="$version+dirty"
fi
printf '%s\n' "${version:-0.0.0+unknown}" | sed 's/^v\([0-9]\)/\1/; s/-/~/g; s/[^A-Za-z0-9.+~]/./g; s/^[^0-9]/0.0.0+&/'
