#!/usr/bin/env bash
# Times this tree beside a build of the last release, in many short turns, and
# prints the turn with the median ratio.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/release.sh
old=$(checkout $release)
cp bench/release_test.go bench/review.go "$old/bench"
(cd "$old/bench" && go test -c -o "$root/.cache/bench-release" .)
(cd bench && go test -c -o "$root/.cache/bench-now" .)

took() { ".cache/bench-$1" -test.run '^$' -test.bench "$2" -test.benchtime "$3x" | awk '/ns\/op/ { print $3 }'; }
compare() { # NAME PATTERN OPERATIONS ROUNDS
  for _ in $(seq "$4"); do
    echo "$(took now "$2" "$3") $(took release "$2" "$3")"
  done | awk 'NF != 2 { exit 1 } { printf "%.3f times (%s ns, and %s in the release)\n", $1 / $2, $1, $2 }' |
    sort -n | sed -n "$((($4 + 1) / 2))s|^|$1: |p"
}
for size in 0 1000 100000; do
  compare "PlainCheck/$size" "PlainCheck/^$size\$" 409600 201
done
compare ReviewOfAType ReviewOfAType 1 5

# Instructions do not depend on the machine's mood. Two runs of different lengths take out the set-up.
command -v valgrind >/dev/null || { echo "install valgrind to count instructions too"; exit; }
count() { # BUILD SIZE CHECKS
  GOMAXPROCS=1 GOGC=off GODEBUG=asyncpreemptoff=1,cpu.rdtscp=off valgrind --tool=callgrind --callgrind-out-file=/dev/null \
    ".cache/bench-$1" -test.run '^$' -test.bench "PlainCheck/^$2\$" -test.benchtime "$3x" 2>&1 | awk '/Collected/ { print $4 }'
}
for size in 0 1000; do
  for build in release now; do
    echo "PlainCheck/$size: $((($(count $build $size 1228800) - $(count $build $size 409600)) / 819200)) instructions in $build"
  done
done
