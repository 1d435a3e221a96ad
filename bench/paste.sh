#!/usr/bin/env bash
# Copies the tables in the saved output of "make bench" or "make bench-release" into
# docs/performance.md. Each takes the place of the table that has the same first line.
set -euo pipefail
[ $# -gt 0 ] || { echo "usage: $0 OUTPUT..." >&2; exit 2; }
page=$(dirname "$0")/../docs/performance.md

text=$(awk -v page="$page" '
  FNR == 1 || !/^\|/ { first = "" }
  /^\|/ && first == "" { first = $0; if (FILENAME != page) table[first] = "" }
  FILENAME != page { if (first != "") table[first] = table[first] $0 "\n"; next }
  !(first in table) { print; next }
  $0 == first { printf "%s", table[first]; pasted[first]; n++ }
  END {
    for (first in table) if (!(first in pasted)) { print "the page has no table that starts " first > "/dev/stderr"; exit 1 }
    if (n == 0) { print "the output has no table" > "/dev/stderr"; exit 1 }
  }' "$@" "$page")
printf '%s\n' "$text" >"$page"
