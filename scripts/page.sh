#!/usr/bin/env bash
# Builds the WebAssembly that a relay's page runs. Build the command after it.
set -euo pipefail
cd "$(dirname "$0")/.."

built=cmd/internal/page/built
# Networks build side by side, and must not embed half a file.
scratch=$built/.$$
trap 'rm -f "$scratch"' EXIT
cat "$(go env GOROOT)/lib/wasm/wasm_exec.js" >"$scratch" && mv "$scratch" "$built/wasm_exec.js"
# Inlining is not worth its bytes in these. Measure before adding one: some packages grow without it.
module=$(go list -m)
smaller=()
for pattern in "$module"/{client/...,cmd/...,internal/...,pkg/ledger} crypto/x509 log/... regexp/... golang.org/x/net/... github.com/skip2/...; do
  smaller+=("-gcflags=$pattern=-l")
done
GOOS=js GOARCH=wasm go build "${smaller[@]}" -tags nethttpomithttp2 -trimpath -buildvcs=false -ldflags "-s -w" -o "$scratch" ./cmd/internal/page/worker
mv "$scratch" "$built/worker.wasm"
