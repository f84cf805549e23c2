#!/usr/bin/env bash
# Builds the release archives and their checksums in dist/.
# usage: scripts/release.sh VERSION [OS/ARCH...]
set -euo pipefail
cd "$(dirname "$0")/.."

version=${1:-}
[[ $version =~ ^v[0-9]+\.[0-9]+\.[0-9]+(-[0-9A-Za-z.]+)?$ ]] || { echo "usage: scripts/release.sh v1.2.3 [linux/amd64...]" >&2 && exit 2; }
shift
(($# > 0)) || set -- {linux,darwin,windows}/{amd64,arm64}

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p dist "$stage/completions"
dist=$PWD/dist

scripts/page.sh
go build -o "$stage/host" ./cmd/maskledger
for shell in bash zsh fish powershell; do
  "$stage/host" completion "$shell" >"$stage/completions/maskledger.${shell/powershell/ps1}"
done

for platform in "$@"; do
  name=maskledger_${version}_${platform/\//_}
  mkdir "$stage/$name"
  GOOS=${platform%/*} GOARCH=${platform#*/} CGO_ENABLED=0 go build -trimpath -o "$stage/$name/" \
    -ldflags "-s -w -X github.com/maskledger/maskledger/internal/version.stamped=$version" ./cmd/maskledger
  cp -R LICENSE README.md docs "$stage/completions" "$stage/$name/"
  if [[ $platform == windows/* ]]; then
    # git is at hand wherever a release is made, and zip may not be.
    (cd "$stage/$name" && git init -q && git -c core.autocrlf=false add --force . &&
      git archive --prefix "$name/" -o "$dist/$name.zip" "$(git write-tree)")
  else
    tar -C "$stage" -czf "$dist/$name.tar.gz" "$name"
  fi
done

cd dist
sum=(sha256sum)
command -v sha256sum >/dev/null || sum=(shasum -a 256)
"${sum[@]}" "maskledger_${version}_"* | tee SHA256SUMS
