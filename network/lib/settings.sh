# shellcheck shell=bash
# Names, places and ports, and the small helpers that everything uses.

say() { printf '%s\n' "$*" >&2; }
die() { say "test-network: $*" && exit 1; }
misuse() { say "test-network: $*; see ./test-network.sh help" && exit 2; }

CHANNEL=consortium
MARKER=network.env
DIR=${MASKLEDGER_NETWORK_DIR:-$ROOT/.network}
[[ $DIR == /* ]] || DIR=$PWD/$DIR
DIR=${DIR%/}
[[ ! -d $DIR ]] || DIR=$(cd "$DIR" && pwd -P)

# Two more variables make other consortiums, for testing deployments: one to
# three NAME:MSPID pairs, and a Go package for the peers to build and launch.
BASE_PORT=${MASKLEDGER_BASE_PORT:-7050}
MEMBERS=${MASKLEDGER_MEMBERS:-hospital-a:HospitalAMSP hospital-b:HospitalBMSP insurer:InsurerMSP}
GO_PACKAGE=${MASKLEDGER_GO_PACKAGE:-}
COUCHDB="" STOCK="" PRESENT="" # set by up's flags, and by "members"
[[ $BASE_PORT =~ ^[1-9][0-9]{3,4}$ && $BASE_PORT -ge 1024 && $BASE_PORT -le 65518 ]] ||
  misuse "MASKLEDGER_BASE_PORT is a number from 1024 to 65518, not $BASE_PORT"

# The ports are in the genesis block, so a network keeps those that it was made with.
# shellcheck source=/dev/null
[[ ! -f $DIR/$MARKER || ! -f $DIR/state/configured ]] || source "$DIR/$MARKER"

FOUNDERS=() FOUNDER_MSPS=()
for member in $MEMBERS; do FOUNDERS+=("${member%%:*}") FOUNDER_MSPS+=("${member##*:}"); done

index_of() {
  local i
  for i in "${!FOUNDERS[@]}"; do [[ ${FOUNDERS[i]} != "$1" ]] || echo "$i"; done
  [[ $1 != regulator ]] || echo 3
}

msp_of() { if [[ $1 == regulator ]]; then echo RegulatorMSP; else echo "${FOUNDER_MSPS[$(index_of "$1")]}"; fi; }

# list_nodes names the collection's present members, and what runs for them.
list_nodes() {
  local org
  read -ra ORGS <<<"${PRESENT:-${FOUNDERS[*]}}"
  MSPS=() NODES=(orderer "${ORGS[@]}") DATABASES=() SERVERS=("${ORGS[@]/%/-chaincode}")
  for org in "${ORGS[@]}"; do MSPS+=("$(msp_of "$org")"); done
  [[ -n $GO_PACKAGE ]] || NODES+=("${SERVERS[@]}")
  [[ -z $COUCHDB ]] || DATABASES=("${ORGS[@]/%/-couchdb}")
  NODES=(${DATABASES[@]+"${DATABASES[@]}"} "${NODES[@]}")
  KEEPERS=("${ORGS[@]/%/-keeper}") # they run only after "up --stewards"
}
list_nodes

save_settings() {
  printf 'BASE_PORT=%q MEMBERS=%q GO_PACKAGE=%q COUCHDB=%q STOCK=%q PRESENT=%q\n' \
    "$BASE_PORT" "$MEMBERS" "$GO_PACKAGE" "$COUCHDB" "$STOCK" "$PRESENT" >"$DIR/$MARKER"
}

# ports_of prints a node's main port, and then its other one if it has two.
ports_of() {
  case $1 in
    orderer) echo "$BASE_PORT $((BASE_PORT + 7))" ;;
    *-keeper) ;;
    *-couchdb) echo "$((BASE_PORT + 11 + $(index_of "${1%-couchdb}")))" ;;
    regulator) echo "$((BASE_PORT + 9)) $((BASE_PORT + 10))" ;;
    "${FOUNDERS[0]}-chaincode") echo "$((BASE_PORT + 8))" ;;
    *-chaincode) echo "$((BASE_PORT + 14 + $(index_of "${1%-chaincode}")))" ;;
    *) echo "$((BASE_PORT + 1 + $(index_of "$1"))) $((BASE_PORT + 4 + $(index_of "$1")))" ;;
  esac
}

address_of() {
  local ports
  ports=$(ports_of "$1")
  echo "127.0.0.1:${ports%% *}"
}

# These are relative to the network's folder.
org_dir() { echo "crypto/peerOrganizations/$1.example.com"; }
peer_dir() { echo "$(org_dir "$1")/peers/peer0.$1.example.com"; }
user_dir() { echo "$(org_dir "$1")/users/$2@$1.example.com"; }
# The first organisation keeps the package and the port that all shared on older networks, which thus still start.
package_dir() { if [[ $1 == "${FOUNDERS[0]}" ]]; then echo package; else echo "package/$1"; fi; }
ORDERER_ORG=crypto/ordererOrganizations/example.com
ORDERER_DIR=$ORDERER_ORG/orderers/orderer.example.com
CHAINCODE_TLS=$ORDERER_ORG/orderers/chaincode.example.com/tls

# once runs a step unless it has finished before, so that an interrupted "up" can go on.
once() {
  [[ ! -f $DIR/state/$1 ]] || return 0
  "${@:2}"
  touch "$DIR/state/$1"
}

# quietly shows a command's output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || die "$output"
}

# await repeats a command until it succeeds.
await() {
  local what=$1 deadline=$((SECONDS + 180)) output
  until output=$("${@:2}" 2>&1); do
    ((SECONDS < deadline)) || die "gave up waiting for $what (see $DIR/logs): $output"
    sleep 0.2
  done
}

# for_each_org runs a function for each of the organisations given, all at once.
for_each_org() {
  local org job jobs=()
  for org in "${@:2}"; do
    "$1" "$org" &
    jobs+=($!)
  done
  for job in "${jobs[@]}"; do wait "$job"; done
}

# ml runs maskledger with one of the network's profiles.
ml() { "$DIR/bin/maskledger" --profile "$DIR/profiles/$1.yaml" "${@:2}"; }
