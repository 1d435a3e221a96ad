#!/usr/bin/env bash
# Runs every property test and fuzzer long, on a fresh seed. SOAK_CHECKS is the
# number of cases for each property, and SOAK_FUZZ the time for each fuzzer.
set -euo pipefail
cd "$(dirname "$0")/.."
seed=${SOAK_SEED:-$(od -An -N4 -tu4 /dev/urandom | tr -d ' ')}
echo "SOAK_SEED=$seed"
folders() { grep -rlE --include='*_test.go' --exclude-dir=.cache --exclude-dir=node_modules "$1" . | xargs -n1 dirname | sort -u; }
long=(-timeout=0 -rapid.seed="$seed" -rapid.checks="${SOAK_CHECKS:-5000}")

for dir in $(folders 'rapid\.Check'); do
  (cd "$dir" && go test . "${long[@]}")
done
for dir in $(folders '^func Fuzz'); do
  for name in $(cd "$dir" && go test -list '^Fuzz' . | grep '^Fuzz'); do
    (cd "$dir" && go test -run '^$' -fuzz "^$name\$" -fuzztime "${SOAK_FUZZ:-2m}" . | tail -3)
  done
done
# These properties need builds of the releases.
make compat COMPAT_FLAGS="${long[*]}"
