# shellcheck shell=bash
# The whole story, with every step checked.

step() { printf '\n== %s\n' "$*"; }

# as WHO ARG... shows a command, and runs it with that person's profile and key.
as() {
  local profile=hospital-a
  case $1 in
    insurer) profile=insurer ;;
    keeper) profile=hospital-b-keeper ;;
    auditor | hospital) profile=hospital-b ;;
  esac
  say "$1\$ maskledger ${*:2}"
  MASKLEDGER_KEY=$DIR/demo/$1.key ml "$profile" "${@:2}"
}

read_and_compare() {
  as insurer get "$1" -o "$DIR/demo/received" --force
  cmp -s "$2" "$DIR/demo/received" || die "the insurer did not get the same bytes"
  rm "$DIR/demo/received"
  echo "The insurer has the same bytes."
}

demo() {
  (($# <= 1)) || misuse "demo takes one FILE"
  local file=${1:-$ROOT/network/demo-record.json} who id name second words code=0
  [[ -f $file && -r $file ]] || die "$file is not a file that can be read"
  up --stewards
  create_pool paper --period 24h # a network from an earlier release lacks it
  mkdir -p "$DIR/demo"

  step "A patient and an insurer each make a key. The insurer registers its own."
  for who in patient insurer hospital; do [[ -f $DIR/demo/$who.key ]] || as "$who" keygen -o "$DIR/demo/$who.key"; done
  name=$(as insurer register) || name=$(as insurer register --replace)
  echo "The insurer is $name."

  step "The patient encrypts a record, in a pool with the paper's own pads. The ledger gets a block, and the blob store the ciphertext."
  id=$(as patient put --pool paper --again -- "$file")
  id=${id:0:12}
  as patient show "$id"

  step "The insurer asks for it, the patient sees who and why, and grants it directly, as in the paper."
  as insurer request "$id" --purpose "Settle claim 4711"
  as patient requests
  as patient grant "$id" --to "$name" --direct
  read_and_compare "$id" "$file"

  step "A keeper at another hospital rotates the masking shards. No ciphertext changes."
  as keeper rotate --pool paper

  step "The same grant now opens nothing."
  as insurer get "$id" -o "$DIR/demo/received" --force || code=$?
  [[ $code == 3 && ! -e $DIR/demo/received ]] || die "the old grant should have been refused with exit code 3, not $code"

  step "The patient makes a standing grant for 30 days, and goes away. It outlives a rotation."
  as patient grant "$id" --to "$name" --until 30d --standing
  as keeper rotate --pool paper
  read_and_compare "$id" "$file"

  step "The insurer had to claim the key from the stewards, so the patient sees all that has happened."
  as patient history "$id"

  step "The patient grants a second record, and revokes it before the insurer has claimed it."
  second=$(as patient put --pool paper --again -- "$file")
  as patient grant "${second:0:12}" --to "$name" --until 30d --standing
  words=$(as patient revoke "${second:0:12}" --to "$name")
  echo "$words"
  [[ $words == *"No key was ever released"* ]] || die "the revocation should have said that no key was released"

  demo_contacts "$name"

  step "Anyone can audit the ledger, with no key and without reading a record."
  as auditor audit

  what_next "$id"
}

# connect WHO NUMBER. A second run of the demo replaces the first one's contacts.
connect() {
  local link
  link=$(as "$1" contact offer --patient "$2" --name "Demo patient" --born 1961-06-15 --replace)
  (umask 077 && echo "$link" >"$DIR/demo/offer.txt")
  as patient contact accept "$DIR/demo/offer.txt" --born 1961-06-15
}

demo_contacts() {
  local first corrected result=$DIR/demo/potassium.txt
  step "From files to patients. A hospital prints a link under its own patient number, and the patient accepts it once."
  as hospital register || as hospital register --replace
  connect hospital 4711

  step "With the patient away, the hospital delivers a result, and then corrects it."
  echo "Potassium 14.2 mmol/L" >"$result"
  first=$(as hospital deposit --patient 4711 "$result")
  echo "Potassium 4.2 mmol/L" >"$result"
  corrected=$(as hospital deposit --patient 4711 "$result" --replaces "${first:0:12}")
  as hospital ls --patient 4711

  step "The insurer has another number for the patient. It asks in words, and finds what it is granted under that number."
  connect insurer P-98
  as insurer request --patient P-98 --purpose "Your latest lab result"
  as patient requests
  as patient grant "${corrected:0:12}" --to "$1" --until 30d
  as insurer get --patient P-98 --all -o "$DIR/demo/chart" --force
  cmp -s "$result" "$DIR/demo/chart/potassium.txt" || die "the insurer did not get the corrected result"
}

what_next() {
  local dir
  dir=$(printf %q "${DIR#"$PWD"/}")
  [[ $dir == /* ]] || dir=\$PWD/$dir
  cat <<NEXT

== Every step held. The network is still up (stop it with ./test-network.sh down). Try:

  export PATH=$dir/bin:\$PATH
  export MASKLEDGER_PROFILE=$dir/profiles/hospital-a.yaml MASKLEDGER_KEY=$dir/demo/patient.key
  maskledger ls
  maskledger get $1 -o copy
  maskledger --profile $dir/profiles/hospital-a-keeper.yaml rotate --pool paper

Open the patient's and the insurer's pages, each in a terminal of its own:

  $dir/bin/maskledger --profile $dir/profiles/hospital-a.yaml --key $dir/demo/patient.key serve
  $dir/bin/maskledger --profile $dir/profiles/insurer.yaml --key $dir/demo/insurer.key serve

Or be a patient with only a browser. Start a relay, and open the link that the second command prints:

  maskledger relay &
  maskledger relay invite
NEXT
}

bridge() {
  local data=$DIR/demo/bridge
  up --stewards
  mkdir -p "$DIR/demo"
  [[ -f $DIR/demo/hospital.key ]] || as hospital keygen -o "$DIR/demo/hospital.key"
  as hospital register || as hospital register --replace
  [[ -s $DIR/demo/bridge.token ]] || (umask 077 && as hospital bridge token demo --data "$data" >"$DIR/demo/bridge.token")
  say "Its token is in $DIR/demo/bridge.token."
  exec "$DIR/bin/maskledger" --profile "$DIR/profiles/hospital-b.yaml" --key "$DIR/demo/hospital.key" \
    bridge --data "$data" --mllp 127.0.0.1:2575 --quiet-time 5s "$@"
}
