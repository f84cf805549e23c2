# shellcheck shell=bash
# Runs the tests and the benchmarks on a network of their own.

free_base_port() {
  local base port
  for _ in {1..50}; do
    base=$((20000 + RANDOM % 500 * 20)) # below the ports that the kernel hands out
    for port in $(seq "$base" $((base + 17))); do listening "$port" && continue 2; done
    echo "$base" && return
  done
  die "found no 18 free ports in a row"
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
  "$ROOT/test-network.sh" up --regulator ${MASKLEDGER_UP:+"$MASKLEDGER_UP"}
  cd "$ROOT" || exit
}

wipe_scratch() {
  local dir job
  for job in $(jobs -pr); do kill -- "-$job" 2>/dev/null || true; done
  for dir in "${SCRATCH[@]}"; do MASKLEDGER_NETWORK_DIR=$dir "$ROOT/test-network.sh" wipe; done
}

go_test() { go test -vet off -p 1 -count 1 -timeout 60m "$@"; }

with_no_network() {
  local packages
  unset MASKLEDGER_TEST_NETWORK # which is another lane's
  read -ra packages <<<"$(go list ./... | grep -Ev '/(test/(conformance|consortium|e2e)|internal/contacts)$' | xargs)"
  nice -n 19 go test -vet off -p 1 -count 1 -timeout 60m "${packages[@]}" && go_test -tags purego ./pkg/crypto/...
}

the_ledger() { go_test ./client/internal/contacts ./test/conformance; }
the_command() { go_test ./test/e2e ./test/consortium; }
the_page() { cd tools && go_test -v ./...; }

# Tests on Fabric often wait, so four lanes run at once, the longest first. Each network has one package at a time, since some stop its nodes.
run_tests() {
  local lane lanes=() failed=0
  if (($# > 0)); then
    scratch_network
    go_test "$@"
    return
  fi
  for lane in the_ledger the_page the_command with_no_network; do
    [[ $lane == with_no_network ]] || scratch_network
    set -m # each in a process group of its own, which wipe_scratch can end
    "$lane" </dev/null &
    lanes+=($!)
    set +m
  done
  for lane in "${lanes[@]}"; do wait "$lane" || failed=1; done
  return $failed
}

run_benchmarks() {
  cd "$ROOT" || exit
  go test -run '^$' -bench "${1:-.}" -benchtime 5s -cpu 1 ./pkg/crypto
  go test -C tools -run '^$' -bench "${1:-.}" -benchtime 5s -cpu 1 ./baseline
  scratch_network
  go test -run '^$' -bench "${1:-.}" -benchtime 1x -timeout 3h ./test/bench
  go test -C tools -run '^$' -bench "${1:-.}" -benchtime 1x -timeout 1h ./browser
}
