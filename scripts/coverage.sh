#!/usr/bin/env bash
# Fails unless each core package's own tests cover 95% of its statements.
set -euo pipefail
cd "$(dirname "$0")/.."
go test -cover . ./builtin ./grant ./ownership ./permission ./restriction ./role ./scope |
  awk '{ print } /coverage:/ { for (i = 1; i < NF; i++) if ($i == "coverage:" && $(i+1) + 0 < 95) low = low " " $2 }
       END { if (low) { print "coverage is under 95% in" low; exit 1 } }'
