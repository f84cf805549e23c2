#!/usr/bin/env bash
# A Hyperledger Fabric network with maskledger on it, from Go and bash alone.
set -euo pipefail

usage() {
  cat <<'USAGE'
usage: ./test-network.sh COMMAND

  demo [FILE]       start the network and tell the whole story
  up [FLAG...]      start it, and wait until a transaction can commit
    --regulator       adds an auditor who is outside the private collection
    --stewards        runs a keeper with a steward's key in each organisation
    --couchdb         gives each peer of a new network a CouchDB
    --stock           gives a new one blocks of 2 s, and Fabric's default gossip
  down              stop it, and keep its data
  status            show which nodes run
  stop NODE         stop orderer, hospital-a, hospital-b or insurer, or one of the
                    last three with -keeper or -chaincode; chaincode is all three
  start NODE        start one again
  bridge [FLAG...]  run a bridge for hospital-b, with the key that the demo uses
  upgrade           rebuild the chaincode and commit its next sequence
  rebuild ORG       delete a peer's ledger, join it again, and wait for its keys
  members ORG...    change who is in the collection; the regulator can join
  peer ORG ARG...   run Fabric's peer command as an organisation's admin
  wipe              stop it, and delete its data
  test [ARG...]     run the tests, on networks of their own; ARGs go to go test
  bench [PATTERN]   run the benchmarks, and print their ratios

MASKLEDGER_NETWORK_DIR (.network) and MASKLEDGER_BASE_PORT (7050, and the 17
ports after it) let networks run side by side.
USAGE
}

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd -P)
# shellcheck source=network/lib/settings.sh
source "$ROOT/network/lib/settings.sh"
# shellcheck source=network/lib/build.sh
source "$ROOT/network/lib/build.sh"
# shellcheck source=network/lib/configure.sh
source "$ROOT/network/lib/configure.sh"
# shellcheck source=network/lib/nodes.sh
source "$ROOT/network/lib/nodes.sh"
# shellcheck source=network/lib/channel.sh
source "$ROOT/network/lib/channel.sh"
# shellcheck source=network/lib/couchdb.sh
source "$ROOT/network/lib/couchdb.sh"
# shellcheck source=network/lib/members.sh
source "$ROOT/network/lib/members.sh"
# shellcheck source=network/lib/demo.sh
source "$ROOT/network/lib/demo.sh"
# shellcheck source=network/lib/tests.sh
source "$ROOT/network/lib/tests.sh"

for_new_network() { [[ -n $2 || ! -f $DIR/state/configured ]] || die "this network was made without $1; wipe it first"; }

up() {
  local flag
  for flag in "$@"; do
    case $flag in
      --regulator | --stewards) ;;
      --couchdb) for_new_network "$flag" "$COUCHDB" && find_couchdb >/dev/null && COUCHDB=1 ;;
      --stock) for_new_network "$flag" "$STOCK" && STOCK=1 ;;
      *) misuse "up takes only --regulator, --stewards, --couchdb and --stock" ;;
    esac
  done
  list_nodes
  take_folder
  require_free_ports "${NODES[@]}"
  build
  configure
  [[ " $* " != *" --regulator "* ]] || write_profile regulator regulator RegulatorMSP User1
  start_nodes "${NODES[@]}"
  join_channel
  once deployed deploy_chaincode
  once ready set_up_ledger
  await_commit "${ORGS[@]}"
  [[ " $* " != *" --stewards "* ]] || start_stewards "${KEEPERS[@]}"
  say "The network is up. Profiles are in $DIR/profiles."
}

wipe() {
  [[ -e $DIR ]] || return 0
  [[ -f $DIR/$MARKER ]] || die "$DIR is not a test network's folder, so it stays"
  down
  rm -rf "$DIR"
  say "Deleted $DIR."
}

command=${1:-}
shift || true
case $command in
  up) up "$@" ;;
  demo | bridge | status | down | wipe | upgrade | rebuild | members) "$command" "$@" ;;
  start) require_node "$@" && restart "$1" ;;
  stop) require_node "$@" && stop_nodes "$1" ;;
  peer) require_node "${1:-}" && FABRIC_LOGGING_SPEC=${FABRIC_LOGGING_SPEC:-info:grpc=error} as_admin "$1" "$DIR/bin/peer" "${@:2}" ;;
  test) run_tests "$@" ;;
  bench) run_benchmarks "$@" ;;
  help | -h | --help) usage ;;
  "") usage >&2 && exit 2 ;;
  *) misuse "unknown command: $command" ;;
esac
