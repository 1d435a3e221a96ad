#!/usr/bin/env bash
# Times this tree beside a build of the last release, in turns, and prints the
# fastest of ROUNDS runs of each: the one that the machine disturbed least.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/release.sh
old=$(checkout $release)
cp bench/release_test.go bench/review.go "$old/bench"
(cd "$old/bench" && go test -c -o "$root/.cache/bench-release" .)
(cd bench && go test -c -o "$root/.cache/bench-now" .)

for _ in $(seq "${ROUNDS:-8}"); do
  for build in release now; do
    ".cache/bench-$build" -test.run '^$' -test.bench "${1:-PlainCheck|ReviewOfAType}" -test.benchtime 200ms | sed -n "s/^Benchmark/$build /p"
  done
done | awk '!(($1, $2) in best) || $4 < best[$1, $2] { best[$1, $2] = $4; names[$2] }
  END { for (n in names) printf "%s: %s ns, and %s in the release (%.3f times)\n", n, best["now", n], best["release", n], best["now", n] / best["release", n] }' | sort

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
