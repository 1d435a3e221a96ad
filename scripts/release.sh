# shellcheck shell=bash
# Names the last release, and takes commits out of git's history. Source it in the project's folder.
release=f4a73ba
root=$PWD

checkout() { # COMMIT prints a folder that holds it
  local dir=$root/.cache/commits/$1
  if [ ! -d "$dir" ]; then
    git cat-file -e "$1^{commit}" || { echo "this needs a clone with its history, and this lacks $1" >&2; exit 1; }
    mkdir -p "$dir.new" && git archive "$1" | tar -x -C "$dir.new" && mv "$dir.new" "$dir"
  fi
  echo "$dir"
}
