# shellcheck shell=bash
# need WHAT ADVICE PACKAGE... installs Debian packages where that is allowed, and otherwise says what to do.
need() {
  local what=$1 advice=$2 sudo=()
  shift 2
  [ "$(id -u)" = 0 ] || sudo=(sudo -n)
  if command -v apt-get >/dev/null && "${sudo[@]}" true 2>/dev/null; then
    echo "installing $*" >&2
    "${sudo[@]}" apt-get -qq update >&2 || true
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends "$@" >/dev/null && return
  fi
  echo "The tests need $what, and cannot install it here. $advice" >&2
  exit 1
}
