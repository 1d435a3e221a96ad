#!/usr/bin/env bash
# Sets this tree beside a build of each release, and prints a table of docs/performance.md.
# Name "times" or "instructions" to measure only those. ROUNDS shortens the first.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/release.sh
wanted=${1:-both}
[[ $wanted =~ ^(times|instructions|both)$ ]] || { echo "usage: $0 [times|instructions]" >&2; exit 2; }

# Every build gets the same benchmark, from this tree. These files need none of the peers.
build() { # NAME FOLDER
  mkdir -p "$2/.cache/bench"
  cp bench/{release_test,review,workload,calls,measure}.go "$2/.cache/bench"
  (cd "$2/.cache/bench" && go test -c -o "$root/.cache/bench-$1" .)
}
build now "$root"
for r in "${releases[@]}"; do
  folder=$(checkout "$r")
  build "$r" "$folder"
done

run() { # BUILD PATTERN OPERATIONS [WRAPPER...]
  "${@:4}" ".cache/bench-$1" -test.run '^$' -test.bench "$2" -test.benchtime "$3x"
}
took() { run "$@" | awk '/ns\/op/ { print $3; found = 1 } END { exit !found }'; }

# Prints the median ratio of many short turns, in which the two builds alternate.
ratio() { # RELEASE PATTERN OPERATIONS ROUNDS
  for _ in $(seq "$4"); do
    now=$(took now "$2" "$3") && old=$(took "$1" "$2" "$3") || exit 1
    awk "BEGIN { printf \"%.3f×\n\", $now / $old }"
  done | sort -n | sed -n "$((($4 + 1) / 2))p"
}

# Instructions do not depend on the machine's load. Two runs of different lengths take out the set-up.
count() { # BUILD PATTERN CHECKS
  GOMAXPROCS=1 GOGC=off GODEBUG=asyncpreemptoff=1,cpu.rdtscp=off run "$@" valgrind --tool=callgrind --callgrind-out-file=/dev/null 2>&1 |
    awk '/Collected/ { print $4; found = 1 } END { exit !found }'
}
instructions() { # BUILD PATTERN
  long=$(count "$1" "$2" 1228800) && short=$(count "$1" "$2" 409600) && echo $(((long - short) / 819200))
}

row() { printf '| %s ' "$@"; echo '|'; }
row "This tree beside a release" "${releases[@]}"
printf '|---%.0s' "" "${releases[@]}"; echo '|'
sizes=(0 1000 100000) names=(0 1,000 100,000)
if [ "$wanted" != instructions ]; then
  for i in 0 1 2; do
    cells=()
    for r in "${releases[@]}"; do
      cells+=("$(ratio "$r" "PlainCheck/^${sizes[i]}\$" 409600 "${ROUNDS:-151}")")
    done
    row "Time of a plain check, at ${names[i]} channels" "${cells[@]}"
  done
  review=$(ratio "$release" ReviewOfAType 1 5)
  cells=("${releases[@]/*/}") && cells[${#cells[@]} - 1]=$review # The first release has no such review.
  row "Time of the dashboard's review of a type's edit, at 100,000 channels" "${cells[@]}"
fi
if [ "$wanted" != times ]; then
  command -v valgrind >/dev/null || { echo "install valgrind to count instructions" >&2; [ "$wanted" = both ]; exit; }
  for i in 0 1; do
    cells=() now=$(instructions now "PlainCheck/^${sizes[i]}\$")
    for r in "${releases[@]}"; do
      old=$(instructions "$r" "PlainCheck/^${sizes[i]}\$")
      cells+=("$now, against $old")
    done
    row "Instructions in a plain check, at ${names[i]} channels" "${cells[@]}"
  done
fi
