#!/bin/sh
# Writes what a release archive holds beside the binary into packaging/out.
set -eu
cd "$(dirname "$0")/.."
out=packaging/out
rm -rf "$out"
mkdir -p "$out/completions" "$out/man"

mayfly() { CGO_ENABLED=0 go run -trimpath . "$@"; }
mayfly completion bash >"$out/completions/mayfly.bash"
mayfly completion zsh >"$out/completions/_mayfly"
mayfly completion fish >"$out/completions/mayfly.fish"
mayfly man >"$out/man/mayfly.1"

# The licences of the modules that any of the binaries is linked with.
linked() {
	GOOS=$1 CGO_ENABLED=$2 go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}} {{.Dir}}{{end}}{{end}}' .
}
modules=$(linked linux 0 && linked windows 0 && linked darwin 1)
echo "$modules" | LC_ALL=C sort -u | while read -r path version dir; do
	printf '\n==== %s %s\n\n' "$path" "$version"
	find "$dir" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) |
		LC_ALL=C sort | while read -r licence; do cat "$licence"; done
done >"$out/THIRD_PARTY_LICENSES"
