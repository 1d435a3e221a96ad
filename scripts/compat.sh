#!/usr/bin/env bash
# Holds the working tree to its last release, which it takes from git's history.
# Any arguments go to the tests.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/release.sh
module=$(go list -m)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
old=$(checkout $release)

echo "the API of $release"
for dir in . store/postgres; do
  path=$(cd $dir && go list -m)
  (cd "$old/$dir" && "$APIDIFF" -m -w "$scratch/api" "$path")
  (cd $dir && "$APIDIFF" -m -incompatible "$scratch/api" "$path") 2>"$scratch/log" >"$scratch/breaks" || { cat "$scratch/log"; exit 1; }
  if grep . "$scratch/breaks"; then echo "$path breaks its released API" >&2; exit 1; fi
done

# A host ignores the replace line, and gets the library at this version.
pin=$(cd store/postgres && go list -m -f '{{.Version}}' "$module")
echo "store/postgres against the library at $pin"
pinned=$(checkout "${pin##*-}")
git merge-base --is-ancestor "${pin##*-}" HEAD
stamp=$(TZ=UTC git show -s --format=%cd --date=format-local:%Y%m%d%H%M%S "${pin##*-}")
[ "$pin" = "v0.0.0-$stamp-${pin##*-}" ] || { echo "the pin should be v0.0.0-$stamp-${pin##*-}" >&2; exit 1; }
cp store/postgres/go.mod store/postgres/go.sum "$scratch"
(cd store/postgres && go mod edit -replace "$module=$pinned" "$scratch/go.mod" && go build -modfile "$scratch/go.mod" ./...)

echo "replicas of $release beside this tree"
mkdir -p "$old/store/postgres/testdata/replica"
cp store/postgres/testdata/replica/main.go "$old/store/postgres/testdata/replica"
(cd "$old/store/postgres" && go build -o "$scratch/replica" ./testdata/replica)
# And its store/postgres with this tree's library, as a host that upgrades only that has it.
cp "$old/store/postgres/go.mod" "$old/store/postgres/go.sum" "$scratch"
(cd "$old/store/postgres" && go mod edit -replace "$module=$root" "$scratch/go.mod" && go build -modfile "$scratch/go.mod" -o "$scratch/replica-mixed" ./testdata/replica)
(cd store/postgres && CHATPERM_TEST_RELEASE=$scratch/replica go test -race -count=1 -tags compat -run Release . -rapid.seed=1 "$@")
