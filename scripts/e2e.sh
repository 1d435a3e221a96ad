#!/usr/bin/env bash
# Type-checks the dashboard, then drives it with Chromium and the admin API with
# Stream's client. Set CHROMIUM to use a browser that is not on PATH.
set -euo pipefail
. "$(dirname "$0")/debian.sh"
cd "$(dirname "$0")/../e2e"

command -v npm >/dev/null || need "Node.js 20 or later" "Put node and npm on PATH." nodejs npm
[ -n "${CHROMIUM:-}" ] || command -v chromium chromium-browser google-chrome >/dev/null ||
  need "Chromium" "Put chromium on PATH, or set CHROMIUM to a browser's path." chromium fonts-dejavu-core
[ node_modules/.package-lock.json -nt package-lock.json ] || npm ci --no-audit --no-fund

node_modules/.bin/tsc -p .
node --test --test-reporter=spec --test-concurrency=2 --test-timeout=300000 ./*.test.js
