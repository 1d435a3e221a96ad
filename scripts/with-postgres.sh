#!/usr/bin/env bash
# Runs a command beside a throwaway PostgreSQL on loopback. The command finds its
# URL in CHATPERM_TEST_POSTGRES, and a shell command that crashes and restarts it
# in CHATPERM_TEST_POSTGRES_RESTART, and its programs in CHATPERM_TEST_POSTGRES_BIN.
# Set the first yourself to use another server.
set -euo pipefail
[ -z "${CHATPERM_TEST_POSTGRES:-}" ] || exec "$@"
. "$(dirname "$0")/debian.sh"

find_initdb() { ls /usr/lib/postgresql/*/bin/initdb 2>/dev/null | sort -V | tail -1 | grep . || command -v initdb; }
find_initdb >/dev/null || need "a PostgreSQL server" "Put initdb on PATH, or set CHATPERM_TEST_POSTGRES to the URL of a scratch database." postgresql
bin=$(dirname "$(find_initdb)")

PATH=$PATH:/usr/sbin
command -v pgbouncer >/dev/null || need PgBouncer "Put pgbouncer on PATH." pgbouncer

dir=$(mktemp -d /tmp/chatperm-postgres.XXXXXX)
password=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
echo "$password" >"$dir/password"
as=""
if [ "$(id -u)" = 0 ]; then # PostgreSQL refuses to run as root
  chown -R nobody "$dir"
  as="setpriv --reuid=nobody --regid=$(id -g nobody) --clear-groups"
fi
ctl="cd $dir && $as $(printf %q "$bin/pg_ctl") -D data -l log -s -w"
trap '(eval "$ctl -m immediate stop") 2>/dev/null || true; rm -rf "$dir"' EXIT

(cd "$dir" && $as "$bin/initdb" -D data -U test -A scram-sha-256 --pwfile=password -E UTF8 --locale=C --no-sync >/dev/null)
for attempt in 1 2 3 4 5; do # the port may be taken
  port=$((20000 + RANDOM % 10000))
  printf '%s\n' "port = $port" "listen_addresses = '127.0.0.1'" "unix_socket_directories = ''" "max_connections = 300" >>"$dir/data/postgresql.conf"
  (eval "$ctl start") && break
  [ "$attempt" != 5 ] || { cat "$dir/log" >&2; exit 1; }
done

export CHATPERM_TEST_POSTGRES="postgres://test:$password@127.0.0.1:$port/postgres?sslmode=disable"
export CHATPERM_TEST_POSTGRES_BIN=$bin
export CHATPERM_TEST_POSTGRES_RESTART="$ctl -m immediate restart"
"$@"
