# shellcheck shell=bash
# Builds Fabric from the pinned module, and maskledger from this checkout.

build() {
  command -v go >/dev/null || die "Go is not installed; see https://go.dev/dl"
  local pin cache tool
  pin=$(cat "$ROOT/network/go.mod" "$ROOT/network/go.sum" | cksum)
  cache=${XDG_CACHE_HOME:-$HOME/.cache}/maskledger/fabric-${pin%% *}
  [[ -d $cache ]] || build_fabric "$cache"
  for tool in peer orderer configtxgen cryptogen osnadmin; do ln -sf "$cache/$tool" "$DIR/bin/$tool"; done
  [[ -x $DIR/bin/maskledger ]] || say "Building maskledger..."
  "$ROOT/scripts/page.sh"
  (cd "$ROOT" && go build -o "$DIR/bin/" ./cmd/maskledger ./chaincode)
}

build_fabric() {
  say "Building Hyperledger Fabric 3.1.1. This takes a few minutes, once; it is kept in $1."
  local scratch=$1.$$
  mkdir -p "$scratch"
  (cd "$ROOT/network" && CGO_ENABLED=0 GOWORK=off go build -o "$scratch/" \
    -ldflags "-s -w -X github.com/hyperledger/fabric/common/metadata.Version=v3.1.1" tool) ||
    { rm -rf "$scratch" && die "Fabric did not build"; }
  # Another network may have finished the same build meanwhile.
  if [[ -d $1 ]]; then rm -rf "$scratch"; else mv "$scratch" "$1"; fi
}
