#!/usr/bin/env bash
# Runs every fuzz target for a moment: scripts/fuzz.sh [TIME]. A failing input is left in the package's testdata.
set -euo pipefail
cd "$(dirname "$0")/.."

while IFS=: read -r file target; do
  echo "$(dirname "$file") $target"
  output=$(go test "./$(dirname "$file")" -run '^$' -fuzz "^$target\$" -fuzztime "${1:-3s}" -fuzzminimizetime 1s 2>&1) || { echo "$output" && exit 1; }
done < <(git grep -E '^func Fuzz' -- '*_test.go' | sed -E 's/:func (\w+).*/:\1/')
