# shellcheck shell=bash
# Runs the tests and the benchmarks on a network of their own.

free_base_port() {
  local base port
  for _ in {1..50}; do
    base=$((20000 + RANDOM % 1000 * 10)) # below the ports that the kernel hands out
    for port in $(seq "$base" $((base + 9))); do listening "$port" && continue 2; done
    echo "$base" && return
  done
  die "found no ten free ports in a row"
}

scratch_network() {
  SCRATCH=$(mktemp -d "${TMPDIR:-/tmp}/maskledger-test.XXXXXX")
  MASKLEDGER_BASE_PORT=$(free_base_port)
  export MASKLEDGER_NETWORK_DIR=$SCRATCH MASKLEDGER_TEST_NETWORK=$SCRATCH MASKLEDGER_BASE_PORT
  trap '"$ROOT/test-network.sh" wipe' EXIT
  trap 'exit 1' INT TERM
  "$ROOT/test-network.sh" up --regulator
  cd "$ROOT" || exit
}

run_tests() {
  scratch_network
  # One package at a time: some tests stop nodes.
  if (($# > 0)); then
    go test -p 1 -count 1 -timeout 60m "$@"
    return
  fi
  go test -p 1 -count 1 -timeout 60m ./...
  go test -count 1 -tags purego ./pkg/crypto/...
  go test -C tools -count 1 -timeout 20m -v ./...
}

run_benchmarks() {
  cd "$ROOT" || exit
  go test -run '^$' -bench "${1:-.}" -benchtime 5s -cpu 1 ./pkg/crypto
  go test -C tools -run '^$' -bench "${1:-.}" -benchtime 5s -cpu 1 ./baseline
  scratch_network
  go test -run '^$' -bench "${1:-.}" -benchtime 1x -timeout 3h ./test/bench
}
