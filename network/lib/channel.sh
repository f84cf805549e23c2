# shellcheck shell=bash
# Joins the channel and deploys the chaincode, with Fabric's stock commands.

as_admin() {
  FABRIC_CFG_PATH=$DIR CORE_PEER_LOCALMSPID=$(msp_of "$1") CORE_PEER_ADDRESS=$(address_of "$1") \
    CORE_PEER_MSPCONFIGPATH=$DIR/$(user_dir "$1" Admin)/msp CORE_PEER_TLS_ROOTCERT_FILE=$DIR/$(peer_dir "$1")/tls/ca.crt "${@:2}"
}

lifecycle() { as_admin "$1" "$DIR/bin/peer" lifecycle chaincode "${@:2}"; }

# unless_already PHRASE COMMAND... takes a step that was done before as a success.
unless_already() {
  local output
  output=$("${@:2}" 2>&1) || [[ $output == *"$1"* ]] || { echo "$output" && return 1; }
}

join_channel() {
  once orderer-joined await "the orderer" join_orderer
  for_each_org join_peer "${ORGS[@]}"
}

join_orderer() {
  local tls=$DIR/$ORDERER_DIR/tls ports output
  ports=$(ports_of orderer)
  output=$("$DIR/bin/osnadmin" channel join --channelID "$CHANNEL" --config-block "$DIR/genesis.block" -o "127.0.0.1:${ports##* }" \
    --ca-file "$tls/ca.crt" --client-cert "$tls/server.crt" --client-key "$tls/server.key" 2>&1) || true
  echo "$output"
  [[ $output == *"Status: 201"* || $output == *"already exists"* ]]
}

join_peer() {
  once "$1-joined" await "$1 to join" unless_already "already exists" as_admin "$1" "$DIR/bin/peer" channel join -b "$DIR/genesis.block"
  once "$1-packaged" quietly unless_already "already successfully installed" lifecycle "$1" install "$DIR/$(package_dir "$1")/maskledger.tar.gz"
}

committed_sequence() {
  local output
  output=$(lifecycle "${ORGS[0]}" querycommitted -C "$CHANNEL" -n maskledger 2>&1) || true
  if [[ $output =~ Sequence:\ ([0-9]+) ]]; then echo "${BASH_REMATCH[1]}"; else echo 0; fi
}

deploy_chaincode() {
  local sequence org endorsers=()
  sequence=$(($(committed_sequence) + 1))
  quietly "$DIR/bin/maskledger" package --force --output "$DIR/package" --msp "$(IFS=, && echo "${MSPS[*]}")"
  DEFINITION=(-C "$CHANNEL" -n maskledger --version "$sequence" --sequence "$sequence" --collections-config "$DIR/package/collections_config.json"
    --signature-policy "$(cat "$DIR/package/endorsement_policy.txt")" -o "$(address_of orderer)" --tls --cafile "$DIR/$ORDERER_DIR/tls/ca.crt")
  for org in "${ORGS[@]}"; do endorsers+=(--peerAddresses "$(address_of "$org")" --tlsRootCertFiles "$DIR/$(peer_dir "$org")/tls/ca.crt"); done
  for_each_org approve "${ORGS[@]}"
  await "the definition to commit" unless_already "must be sequence $((sequence + 1))" lifecycle "${ORGS[0]}" commit "${DEFINITION[@]}" "${endorsers[@]}"
}

approve() {
  await "$1 to approve" unless_already "unchanged content" lifecycle "$1" approveformyorg "${DEFINITION[@]}" --package-id "$(cat "$DIR/$(package_dir "$1")/id")"
}

upgrade() {
  status >/dev/null || die "the whole network must be up"
  build
  [[ -n $GO_PACKAGE ]] || { stop_nodes "${SERVERS[@]}" && start_nodes "${SERVERS[@]}"; }
  deploy_chaincode
  await_commit "${ORGS[@]}"
  say "The chaincode is at sequence $(committed_sequence)."
}

set_up_ledger() {
  local admin=${ORGS[0]}-admin org
  await "the ledger to be set up" unless_already "already set up" ml "$admin" setup
  for org in "${ORGS[@]}"; do quietly ml "$org-admin" keeper add "User2@$org.example.com"; done
  create_pool standard --period 24h --shards 256 --width 65536
  create_pool paper --period 24h
  create_pool quick --period 1h
  create_pool archive --period 0 --shards 256 --width 4096
}

# With no turns and no shortest gap, any keeper may rotate at any time.
create_pool() { quietly unless_already "already is a pool" ml "${ORGS[0]}-admin" pool create "$@" --turn 0 --stall 10s; }

await_commit() { for_each_org commit_through "$@"; }

# Only the organisation's own peer is listed, or failover would hide one that is not ready.
commit_through() {
  local profile=$DIR/state/$1-alone.yaml
  awk '!/address:/ || !seen++; END { print "discovery: false" }' "$DIR/profiles/$1.yaml" >"$profile"
  await "a transaction through $1" commits "$profile"
}

# doctor also fails while stewards are down, which does not stop a commit.
commits() {
  local report
  report=$("$DIR/bin/maskledger" --profile "$1" doctor --commit 2>&1) || true
  echo "$report"
  grep -Eq '^ok +commit' <<<"$report"
}
