# shellcheck shell=bash
# Makes the certificates, the genesis block, the chaincode's package and the profiles.

take_folder() {
  [[ -f $DIR/$MARKER || -z $(ls -A "$DIR" 2>/dev/null) ]] ||
    die "$DIR holds other files; set MASKLEDGER_NETWORK_DIR to a new or empty folder"
  mkdir -p "$DIR"/{bin,blobs,logs,pids,profiles,state}
  DIR=$(cd "$DIR" && pwd -P)
  [[ ${MASKLEDGER_BASE_PORT:-$BASE_PORT} == "$BASE_PORT" ]] || say "This network keeps the base port that it was made with, $BASE_PORT."
  save_settings
}

configure() {
  cp -R "$ROOT/network/core.yaml" "$ROOT/network/orderer.yaml" "$ROOT/network/builder" "$DIR/"
  chmod +x "$DIR"/builder/bin/*
  [[ -z $STOCK ]] || sed -e '/# tuned$/d' -e 's/.*# stock: *\(.*\)/      \1/' "$ROOT/network/core.yaml" >"$DIR/core.yaml"
  once configured generate
  write_packages
  write_profiles
}

write_profiles() {
  local org
  for org in "${ORGS[@]}"; do
    write_profile "$org" "$org" "$(msp_of "$org")" User1
    write_profile "$org-keeper" "$org" "$(msp_of "$org")" User2
    write_profile "$org-admin" "$org" "$(msp_of "$org")" Admin
  done
  [[ -f $DIR/profiles/organisations.txt ]] ||
    printf '%s\n' "HospitalAMSP = St Mary's" "HospitalBMSP = Riverside Hospital" "InsurerMSP = Example Insurance" >"$DIR/profiles/organisations.txt"
}

generate() (
  cd "$DIR" || exit
  rm -rf crypto
  crypto_config >crypto-config.yaml
  channel_config >configtx.yaml
  quietly bin/cryptogen generate --config crypto-config.yaml --output crypto
  quietly bin/configtxgen -configPath . -profile Consortium -channelID "$CHANNEL" -outputBlock genesis.block
)

# Each organisation has a package of its own, which names its own chaincode server.
write_packages() (
  cd "$DIR" || exit
  local org folder
  for org in "${ORGS[@]}"; do
    folder=$(package_dir "$org")
    [[ ! -s $folder/id ]] || continue
    quietly bin/maskledger package --force --output "$folder" --msp "$(IFS=, && echo "${MSPS[*]}")" \
      --address "$(address_of "$org-chaincode")" --tls-ca "$CHAINCODE_TLS/ca.crt" \
      --tls-client-cert "$ORDERER_DIR/tls/server.crt" --tls-client-key "$ORDERER_DIR/tls/server.key"
    [[ -z $GO_PACKAGE ]] || cp "$GO_PACKAGE" "$folder/maskledger.tar.gz"
    FABRIC_CFG_PATH=$DIR bin/peer lifecycle chaincode calculatepackageid "$folder/maskledger.tar.gz" >"$folder/id"
  done
)

crypto_config() {
  local org
  cat <<YAML
OrdererOrgs:
  - {Name: Orderer, Domain: example.com, EnableNodeOUs: true,
     Specs: [{Hostname: orderer, SANS: [127.0.0.1]}, {Hostname: chaincode, SANS: [127.0.0.1]}]}
PeerOrgs:
YAML
  for org in "${ORGS[@]}" regulator; do
    echo "  - {Name: $org, Domain: $org.example.com, EnableNodeOUs: true, Template: {Count: 1, SANS: [127.0.0.1, localhost]}, Users: {Count: 2}}"
  done
}

policy() { echo "{Type: Signature, Rule: \"$1\"}"; }

majority_of() {
  local principals
  principals=$(printf ", '%s.$1'" "${MSPS[@]}")
  policy "OutOf($((${#MSPS[@]} / 2 + 1))$principals)"
}

organisation() {
  local member
  member=$(policy "OR('$1.member')")
  echo "{Name: $1, ID: $1, MSPDir: $2/msp, $3 Policies: {Readers: $member, Writers: $member, Admins: $(policy "OR('$1.admin')"), Endorsement: $(policy "OR('$1.peer')")}}"
}

# The regulator is on the channel with no peer, so the chaincode needs the policy that "maskledger package" writes.
channel_config() {
  local org ports any='Readers: {Type: ImplicitMeta, Rule: ANY Readers}, Writers: {Type: ImplicitMeta, Rule: ANY Writers}'
  local admins='Admins: {Type: ImplicitMeta, Rule: MAJORITY Admins}' tls=$ORDERER_DIR/tls/server.crt
  cat <<YAML
Profiles:
  Consortium:
    Capabilities: {V3_0: true}
    Policies: {$any, $admins}
    Orderer:
      OrdererType: etcdraft
      Capabilities: {V2_0: true}
      BatchTimeout: $([[ -n $STOCK ]] && echo 2s || echo 100ms)
      BatchSize: {MaxMessageCount: 128, AbsoluteMaxBytes: 10 MB, PreferredMaxBytes: 2 MB}
      EtcdRaft:
        Consenters: [{Host: 127.0.0.1, Port: $BASE_PORT, ClientTLSCert: $tls, ServerTLSCert: $tls}]
        Options: {TickInterval: 100ms}
      Policies: {$any, $admins, BlockValidation: {Type: ImplicitMeta, Rule: ANY Writers}}
      Organizations:
        - $(organisation OrdererMSP "$ORDERER_ORG" "OrdererEndpoints: [\"$(address_of orderer)\"],")
    Application:
      Capabilities: {V2_5: true}
      Policies: {$any, Admins: $(majority_of admin), LifecycleEndorsement: $(majority_of peer), Endorsement: {Type: ImplicitMeta, Rule: MAJORITY Endorsement}}
      Organizations:
        - $(organisation RegulatorMSP "$(org_dir regulator)" "")
YAML
  for org in "${ORGS[@]}"; do
    ports=$(ports_of "$org")
    echo "        - $(organisation "$(msp_of "$org")" "$(org_dir "$org")" "AnchorPeers: [{Host: 127.0.0.1, Port: ${ports%% *}}],")"
  done
}

# write_profile FILE ORG MSPID USER lists the organisation's own peer first, and
# the others for failover. Its paths are absolute, so that a copy works anywhere.
write_profile() {
  local org first="" others="" roots="" entry dir=${DIR//\'/\'\'}
  for org in "${ORGS[@]}"; do
    entry="  - {address: \"$(address_of "$org")\", tls_ca: '$dir/$(peer_dir "$org")/tls/ca.crt'}"$'\n'
    if [[ $org == "$2" ]]; then first=$entry; else others+=$entry; fi
    roots+="  $(msp_of "$org"): '$dir/$(org_dir "$org")/msp'"$'\n'
  done
  printf '%s\n' "channel: $CHANNEL" "chaincode: maskledger" "msp_id: $3" "msp_dir: '$dir/$(user_dir "$2" "$4")/msp'" \
    "peers:" "$first${others}blobs: 'file://${dir//%/%25}/blobs'" "organisations:" "${roots%$'\n'}" >"$DIR/profiles/$1.yaml"
}
