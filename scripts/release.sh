# shellcheck shell=bash
# Names the releases, and takes commits out of git's history. Source it in the project's folder.
releases=(f4a73ba 3d505a3) # the oldest first
release=${releases[${#releases[@]} - 1]}
root=$PWD

checkout() { # COMMIT prints a folder that holds it
  local dir=$root/.cache/commits/$1
  if [ ! -d "$dir" ]; then
    git cat-file -e "$1^{commit}" || { echo "this needs a clone with its history, and this lacks $1" >&2; exit 1; }
    mkdir -p "$dir.new" && git archive "$1" | tar -x -C "$dir.new" && mv "$dir.new" "$dir"
  fi
  echo "$dir"
}
