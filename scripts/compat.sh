#!/usr/bin/env bash
# Holds the working tree to its releases, which it takes from git's history.
# Any arguments go to the tests.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/release.sh
module=$(go list -m)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for dir in . store/postgres; do
  path=$(cd $dir && go list -m)
  (cd $dir && "$APIDIFF" -m -w "$scratch/api" "$path")
  for release in "${releases[@]}"; do
    echo "the API of $path at $release"
    api=$(checkout "$release")/$dir/$(basename "$(dirname "$APIDIFF")")-$(go env GOVERSION).api
    [ -f "$api" ] || { (cd "${api%/*}" && "$APIDIFF" -m -w "$api.new" "$path") && mv "$api.new" "$api"; }
    "$APIDIFF" -m -incompatible "$api" "$scratch/api" 2>"$scratch/log" >"$scratch/breaks" || { cat "$scratch/log"; exit 1; }
    if grep . "$scratch/breaks"; then echo "$path breaks its released API" >&2; exit 1; fi
  done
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

echo "replicas of ${releases[*]} beside this tree"
replicas=
for release in "${releases[@]}"; do
  old=$(checkout "$release")/store/postgres
  mkdir -p "$old/testdata/replica"
  cp store/postgres/testdata/replica/main.go "$old/testdata/replica"
  (cd "$old" && go build -o "$scratch/$release" ./testdata/replica)
  # And its store/postgres with this tree's library, as a host that upgrades only that has it.
  cp "$old/go.mod" "$old/go.sum" "$scratch"
  (cd "$old" && go mod edit -replace "$module=$root" "$scratch/go.mod" && go build -modfile "$scratch/go.mod" -o "$scratch/$release-mixed" ./testdata/replica)
  replicas+=${replicas:+:}$scratch/$release
done
(cd store/postgres && CHATPERM_TEST_RELEASES=$replicas go test -count=1 -tags compat -run Release . "$@")
