#!/usr/bin/env bash
# Builds the WebAssembly that a relay's page runs. Build the command after it.
set -euo pipefail
cd "$(dirname "$0")/.."

built=cmd/internal/page/built
# Networks build side by side, and must not embed half a file.
scratch=$built/.$$
trap 'rm -f "$scratch"' EXIT
cat "$(go env GOROOT)/lib/wasm/wasm_exec.js" >"$scratch" && mv "$scratch" "$built/wasm_exec.js"
# Inlining is worth its bytes only in the cryptography.
module=$(go list -m)
smaller=("-gcflags=$module/client/...=-l" "-gcflags=$module/cmd/...=-l" "-gcflags=$module/internal/...=-l")
GOOS=js GOARCH=wasm go build "${smaller[@]}" -tags nethttpomithttp2 -trimpath -buildvcs=false -ldflags "-s -w" -o "$scratch" ./cmd/internal/page/worker
mv "$scratch" "$built/worker.wasm"
