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

SCRATCH=()

# scratch_network starts a network for the tests that follow, which is wiped at the end.
scratch_network() {
  MASKLEDGER_NETWORK_DIR=$(mktemp -d "${TMPDIR:-/tmp}/maskledger-test.XXXXXX")
  MASKLEDGER_BASE_PORT=$(free_base_port)
  SCRATCH+=("$MASKLEDGER_NETWORK_DIR")
  export MASKLEDGER_NETWORK_DIR MASKLEDGER_TEST_NETWORK=$MASKLEDGER_NETWORK_DIR MASKLEDGER_BASE_PORT
  trap wipe_scratch EXIT
  trap 'exit 1' INT TERM
  "$ROOT/test-network.sh" up --regulator
  cd "$ROOT" || exit
}

wipe_scratch() {
  local dir
  [[ -z ${BESIDE:-} ]] || kill -- "-$BESIDE" 2>/dev/null || true
  for dir in "${SCRATCH[@]}"; do MASKLEDGER_NETWORK_DIR=$dir "$ROOT/test-network.sh" wipe; done
}

# Packages that share a network run one at a time. test/e2e mostly waits for nodes that it has stopped, so it runs beside them, on another.
run_tests() {
  local test=(go test -p 1 -count 1 -timeout 60m) rest failed=0
  scratch_network
  if (($# > 0)); then
    "${test[@]}" "$@"
    return
  fi
  set -m # in a process group of its own, which wipe_scratch can end
  "${test[@]}" ./test/e2e </dev/null &
  BESIDE=$!
  set +m
  scratch_network
  read -ra rest <<<"$(go list ./... | grep -v /test/e2e | tr '\n' ' ')"
  "${test[@]}" "${rest[@]}" || failed=1
  "${test[@]}" -tags purego ./pkg/crypto/... || failed=1
  go test -C tools -count 1 -timeout 20m -v ./... || failed=1
  wait "$BESIDE" || failed=1
  BESIDE=
  return $failed
}

run_benchmarks() {
  cd "$ROOT" || exit
  go test -run '^$' -bench "${1:-.}" -benchtime 5s -cpu 1 ./pkg/crypto
  go test -C tools -run '^$' -bench "${1:-.}" -benchtime 5s -cpu 1 ./baseline
  scratch_network
  go test -run '^$' -bench "${1:-.}" -benchtime 1x -timeout 3h ./test/bench
}
