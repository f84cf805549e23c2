#!/usr/bin/env bash
# Runs every fuzz target for a moment: scripts/fuzz.sh [TIME]. A failing input is left in the package's testdata.
set -euo pipefail
cd "$(dirname "$0")/.."

fuzz() { go test "./$1" -run '^$' -fuzz "^$2\$" -fuzztime "$3" -fuzzminimizetime 1s 2>&1; }

while IFS=: read -r file target; do
  echo "$(dirname "$file") $target"
  output=$(fuzz "$(dirname "$file")" "$target" "${1:-3s}") && continue
  # Go's fuzzer now and then reports the end of its own time as a failure, with no input. The target must then pass a second run.
  if [[ $output == *$'\n    context deadline exceeded\n'* && $output != *"Failing input"* ]]; then
    output=$(fuzz "$(dirname "$file")" "$target" "${1:-3s}") && continue
  fi
  echo "$output" && exit 1
done < <(git grep -E '^func Fuzz' -- '*_test.go' | sed -E 's/:func (\w+).*/:\1/')
