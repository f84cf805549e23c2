# shellcheck shell=bash
# Gives each peer a CouchDB of its own.

find_couchdb() {
  PATH=${MASKLEDGER_PARTS:+$MASKLEDGER_PARTS/bin:}$PATH command -v couchdb ||
    die "CouchDB is not installed: micromamba create -p DIR -c conda-forge couchdb, and set MASKLEDGER_PARTS=DIR"
}

# With no node name, Erlang opens no port of its own and starts no epmd.
start_couchdb() {
  local home=$DIR/data/$1 program
  [[ $DIR != *[[:space:]]* ]] || die "CouchDB cannot start from a folder whose path has a space"
  program=$(readlink -f "$(find_couchdb)")
  mkdir -p "$home"
  [[ -f $home/password ]] || (umask 077 && od -An -N16 -tx1 /dev/urandom | tr -d ' \n' >"$home/password")
  printf '%s\n' "-kernel error_logger silent" "-sasl sasl_error_logger false" "+Bd -noinput +sbwt none +sbwtdcpu none +sbwtdio none" >"$home/vm.args"
  (umask 077 && printf '%s\n' "[couchdb]" "single_node = true" "database_dir = $home" "view_index_dir = $home" "[cluster]" "q = 1" "[log]" "level = error" \
    "[chttpd]" "bind_address = 127.0.0.1" "port = $2" "[admins]" "admin = $(cat "$home/password")" >"$home/local.ini")
  launch "$1" COUCHDB_ARGS_FILE="$home/vm.args" COUCHDB_INI_FILES="${program%/bin/*}/etc/default.ini $home/local.ini" "$program"
}
