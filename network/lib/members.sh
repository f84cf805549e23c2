# shellcheck shell=bash
# Changes who is in the collection, and rebuilds a peer, as docs/operations.md has operators do.

members() {
  local org was=("${ORGS[@]}")
  (($# >= 2)) || misuse "name two or more of: ${FOUNDERS[*]} regulator"
  for org in "$@"; do [[ -n $(index_of "$org") ]] || misuse "$org is none of: ${FOUNDERS[*]} regulator"; done
  status >/dev/null || die "the whole network must be up"
  for org in "${was[@]}"; do
    [[ " $* " == *" $org "* ]] || { stop_nodes "$org-keeper" && quietly ml "$org-admin" keeper remove "User2@$org.example.com"; }
  done
  PRESENT=$*
  list_nodes
  require_free_ports "${NODES[@]}"
  write_packages
  start_nodes "${NODES[@]}"
  join_channel
  deploy_chaincode
  save_settings
  write_profiles
  for org in "${was[@]}"; do [[ " $* " == *" $org "* ]] || stop_nodes "$org" "$org-couchdb" "$org-chaincode"; done
  await "every peer to hold all keys" ml "$1" doctor --keys
  for org in "$@"; do [[ " ${was[*]} " == *" $org "* ]] || await "$org to name a keeper" ml "$org-admin" keeper add "User2@$org.example.com"; done
  say "The members are $*."
}

# The other peers must hold the whole collection, or this would destroy the last copy.
rebuild() {
  [[ $# == 1 && " ${ORGS[*]} " == *" $1 "* ]] || misuse "name one organisation: ${ORGS[*]}"
  { grep -v "$(address_of "$1")" "$DIR/profiles/$1.yaml" && echo "discovery: false"; } >"$DIR/state/others.yaml"
  grep -q '^ok' <<<"$("$DIR/bin/maskledger" --profile "$DIR/state/others.yaml" doctor --keys 2>&1)" || die "no other peer holds all keys, so $1's data stays"
  stop_nodes "$1" "$1-couchdb"
  rm -rf "$DIR/data/$1/ledgersData" "$DIR/data/$1/transientstore" "$DIR/data/$1-couchdb" "$DIR/state/$1-joined"
  [[ -z $COUCHDB ]] || start_node "$1-couchdb"
  start_node "$1"
  await_port "$1"
  join_peer "$1"
  await "$1 to hold all keys" holds_keys "$1"
  say "$1 has joined again, and holds all keys."
}

holds_keys() { grep "^ok .*$(address_of "$1")" <<<"$(ml "$1" doctor --keys)"; }
