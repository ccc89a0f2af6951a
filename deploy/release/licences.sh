#!/bin/sh
# Usage: licences.sh BINARY
# Prints the licences and notices of Go, and of each module that BINARY links.
set -eu
GO=${GO:-go}

# section TITLE FOLDER
section() {
	files=$(find "$2/" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \
		-o -iname 'patents*' -o -iname 'e[dp]l-*' \) | LC_ALL=C sort)
	# Debian's Go keeps its licence among the documents.
	if [ -z "$files" ] && [ "${1%% *}" = Go ]; then
		files=$(find /usr/share/doc/golang-*-src/copyright | tail -n 1)
	fi
	if [ -z "$files" ]; then
		echo "licences.sh: $1 has no licence file in $2" >&2
		exit 1
	fi
	printf '%s\n' "$files" | while read -r file; do
		printf '\n======== %s: %s ========\n\n' "$1" "${file##*/}"
		cat "$file"
	done
}

built=$($GO version -m "$1")
echo "windedge contains the software below. The source of a module is at the address that is its name."
section "Go $($GO env GOVERSION)" "$($GO env GOROOT)"
for module in $(printf '%s\n' "$built" | awk '$1 == "dep" { print $2 }'); do
	section "$($GO list -m "$module")" "$($GO list -m -f '{{.Dir}}' "$module")"
done
