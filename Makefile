# Each target installs what it needs, under .cache where it can.
SHELL := bash
.SHELLFLAGS := -euo pipefail -c

MODULES := $(dir $(shell find . -name go.mod -not -path './.cache/*' -not -path '*/node_modules/*' | sort))
LINT_VERSION := v2.15.0
LINT := $(CURDIR)/.cache/golangci-lint-$(LINT_VERSION)/golangci-lint
APIDIFF_VERSION := v0.0.0-20261211212107-2c960c75c82f
APIDIFF := $(CURDIR)/.cache/apidiff-$(APIDIFF_VERSION)/apidiff
# "./..." leaves out testdata, where the tests' generators live.
PACKAGES = ./... $$(ls -d ./internal/testdata/*/ ./testdata/replica/ 2>/dev/null || true)

.PHONY: test lint unit cover e2e compat soak docs bench bench-release

test: lint unit cover e2e

# With -race here too, the tests reuse what the linters compile.
lint: $(LINT)
	@test -z "$$(find . -name '*.go' -not -path './.cache/*' -not -path '*/node_modules/*' | xargs gofmt -l | tee /dev/stderr)" || { echo "run gofmt -w on the files above"; exit 1; }
	for m in $(MODULES); do (cd $$m && go mod tidy -diff && go vet -race -tags compat $(PACKAGES) && GOFLAGS="$${GOFLAGS:-} -race" $(LINT) run $(PACKAGES)); done

unit:
	for m in $(MODULES); do (cd $$m && go test -race ./...); done

cover:
	scripts/coverage.sh

e2e:
	scripts/e2e.sh

# This needs git's history, so it is no part of "make test".
compat: $(APIDIFF)
	APIDIFF=$(APIDIFF) scripts/compat.sh $(COMPAT_FLAGS)

soak:
	scripts/soak.sh

bench:
	cd bench && ../scripts/with-postgres.sh go run . $(SECTIONS)

bench-release:
	scripts/bench-release.sh

docs:
	go test ./docs -run Generated -update
	go test ./policyfile -run SchemaIsUpToDate -update

$(LINT):
	GOBIN=$(@D) go install -ldflags=-s github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

$(APIDIFF):
	GOBIN=$(@D) go install -ldflags=-s golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)
