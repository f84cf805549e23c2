# shellcheck shell=bash
# Starts and stops the network's processes, and no others.

require_node() {
  [[ $# == 1 && " ${NODES[*]} ${KEEPERS[*]} chaincode " == *" $1 "* ]] || misuse "name one node: ${NODES[*]} ${KEEPERS[*]}"
  [[ -f $DIR/state/configured ]] || die "there is no network in $DIR yet; run ./test-network.sh up"
}

# pid_of prints a node's process ID if it runs. IDs are reused, so the process
# must also have been started from this network's folder.
pid_of() {
  local pid command
  pid=$(cat "$DIR/pids/$1" 2>/dev/null) && [[ $pid =~ ^[0-9]+$ ]] || return 1
  if [[ -d /proc/self ]]; then
    command=$({ tr '\0' ' ' <"/proc/$pid/cmdline"; } 2>/dev/null)
  else
    command=$(ps -ww -o command= -p "$pid")
  fi
  [[ $command == "$DIR/bin/"* || $command == *"-couch_ini "*" $DIR/data/"* ]] && echo "$pid"
}

running() { pid_of "$1" >/dev/null; }
listening() { (exec 3<>"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }

require_free_ports() {
  local node port
  for node in "$@"; do
    running "$node" && continue
    for port in $(ports_of "$node"); do
      ! listening "$port" || die "port $port is busy, and $node needs it. Free it, or give a new network another MASKLEDGER_BASE_PORT."
    done
  done
}

# launch NODE VARIABLE=VALUE... COMMAND... runs it in a process group of its own, out of reach of Ctrl-C.
launch() (
  set -m
  cd "$DIR" || exit
  nohup env "${@:2}" </dev/null >>"logs/$1.log" 2>&1 &
  echo $! >"pids/$1"
)

start_node() {
  running "$1" && return
  local port second tls state=(CORE_LEDGER_STATE_STATEDATABASE=goleveldb)
  read -r port second <<<"$(ports_of "$1")"
  case $1 in
    orderer)
      launch "$1" FABRIC_CFG_PATH="$DIR" ORDERER_GENERAL_LISTENPORT="$port" ORDERER_ADMIN_LISTENADDRESS="127.0.0.1:$second" "$DIR/bin/orderer"
      ;;
    *-chaincode)
      launch "$1" CHAINCODE_SERVER_ADDRESS="127.0.0.1:$port" CHAINCODE_ID="$(cat "$DIR/$(package_dir "${1%-chaincode}")/id")" \
        CHAINCODE_TLS_KEY="$CHAINCODE_TLS/server.key" CHAINCODE_TLS_CERT="$CHAINCODE_TLS/server.crt" \
        CHAINCODE_CLIENT_CA_CERT="$CHAINCODE_TLS/ca.crt" "$DIR/bin/chaincode"
      ;;
    *-couchdb) start_couchdb "$1" "$port" ;;
    *-keeper)
      [[ -f $DIR/stewards/$1.key ]] || { mkdir -p "$DIR/stewards" && quietly "$DIR/bin/maskledger" keygen -o "$DIR/stewards/$1.key"; }
      launch "$1" "$DIR/bin/maskledger" --profile "$DIR/profiles/$1.yaml" --key "$DIR/stewards/$1.key" keeper --steward --replace --listen 127.0.0.1:0
      ;;
    *)
      tls=$DIR/$(peer_dir "$1")/tls
      [[ -z $COUCHDB ]] || { await_port "$1-couchdb" && state=(CORE_LEDGER_STATE_STATEDATABASE=CouchDB
        CORE_LEDGER_STATE_COUCHDBCONFIG_COUCHDBADDRESS="$(address_of "$1-couchdb")" CORE_LEDGER_STATE_COUCHDBCONFIG_PASSWORD="$(cat "$DIR/data/$1-couchdb/password")"); }
      launch "$1" "${state[@]}" FABRIC_CFG_PATH="$DIR" CORE_PEER_ID="$1" CORE_PEER_LOCALMSPID="$(msp_of "$1")" CORE_PEER_MSPCONFIGPATH="$DIR/$(peer_dir "$1")/msp" \
        CORE_PEER_LISTENADDRESS="127.0.0.1:$port" CORE_PEER_ADDRESS="127.0.0.1:$port" CORE_PEER_GOSSIP_EXTERNALENDPOINT="${CORE_PEER_GOSSIP_EXTERNALENDPOINT-127.0.0.1:$port}" \
        CORE_PEER_CHAINCODELISTENADDRESS="127.0.0.1:$second" CORE_PEER_CHAINCODEADDRESS="127.0.0.1:$second" \
        CORE_PEER_TLS_CERT_FILE="$tls/server.crt" CORE_PEER_TLS_KEY_FILE="$tls/server.key" CORE_PEER_TLS_ROOTCERT_FILE="$tls/ca.crt" \
        CORE_PEER_FILESYSTEMPATH="$DIR/data/$1" CORE_LEDGER_SNAPSHOTS_ROOTDIR="$DIR/data/$1/snapshots" "$DIR/bin/peer" node start
      ;;
  esac
}

start_nodes() {
  local node
  for node in "$@"; do start_node "$node"; done
  for node in "$@"; do await_port "$node"; done
}

await_port() {
  local ports tries=0
  ports=$(ports_of "$1")
  until listening "${ports%% *}"; do
    if ((++tries >= 600)) || { ((tries >= 20)) && ! running "$1"; }; then
      die "$1 did not start: $(tail -n 5 "$DIR/logs/$1.log")"
    fi
    sleep 0.1
  done
}

await_steward() {
  local name
  name=$(msp_of "${1%-keeper}")/User2@${1%-keeper}.example.com
  await "$1 to answer" answers "$1" "$name"
}

answers() { grep -E "^$2 +steward +alive$" <<<"$(ml "$1" keeper ls)"; }

start_stewards() {
  local node
  for node in "$@"; do start_node "$node"; done
  for_each_org await_steward "$@"
}

restart() {
  [[ $1 != *-keeper ]] || { start_stewards "$1" && return; }
  [[ $1 != chaincode ]] || set -- "${SERVERS[@]}"
  require_free_ports "$@"
  start_nodes "$@"
  local node
  for node in "${NODES[@]}"; do running "$node" || return 0; done
  await_commit "${ORGS[@]}"
}

# "chaincode" is every organisation's server, and the one that all shared on an older network.
stop_nodes() {
  [[ $* != chaincode ]] || set -- "${SERVERS[@]}" chaincode
  local node pid port deadline=$((SECONDS + 10))
  for node in "$@"; do
    if pid=$(pid_of "$node"); then kill "$pid" 2>/dev/null || true; fi
  done
  for node in "$@"; do
    while pid=$(pid_of "$node"); do
      ((SECONDS < deadline)) || kill -9 "$pid" 2>/dev/null || true
      sleep 0.05
    done
    # A process that ends loses its name before it closes its ports.
    [[ ! -f $DIR/pids/$node ]] || for port in $(ports_of "$node"); do
      for _ in {1..20}; do if listening "$port"; then sleep 0.05; else break; fi; done
    done
    rm -f "$DIR/pids/$node"
  done
}

down() {
  stop_nodes "${KEEPERS[@]}"
  stop_nodes "${NODES[@]}" chaincode
  say "The network is down."
}

# status fails unless every node of Fabric runs.
status() {
  local node pid stopped=0
  for node in "${NODES[@]}"; do
    if pid=$(pid_of "$node"); then
      printf '%-20s running  %s  pid %s\n' "$node" "$(address_of "$node")" "$pid"
    else
      printf '%-20s stopped\n' "$node"
      stopped=1
    fi
  done
  for node in "${KEEPERS[@]}"; do
    if pid=$(pid_of "$node"); then printf '%s running  pid %s\n' "$node" "$pid"; fi
  done
  return $stopped
}
