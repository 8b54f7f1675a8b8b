# Static binaries: the node runs on routers, and the tests run in a bare guest.
export CGO_ENABLED := 0

LINT_VERSION := v2.15.0
ACTIONLINT_VERSION := v1.7.12
APIDIFF_VERSION := v0.0.0-20261121134650-e1094eeca1b5
TOOLS := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/airbed
LINT := $(TOOLS)/golangci-lint-$(LINT_VERSION)/golangci-lint
ACTIONLINT := $(TOOLS)/actionlint-$(ACTIONLINT_VERSION)/actionlint
APIDIFF := $(TOOLS)/apidiff-$(APIDIFF_VERSION)/apidiff

.PHONY: build demo test test-real-time test-virtual-time test-netem test-release lint lint-workflow bench dist clean

build:
	go build -o bin/ ./node/cmd/airbed-node ./testbed/cmd/airbed

demo: build
	bin/airbed run quickstart

# These packages run in real time, so they take turns. They mostly wait, and the rest use what they leave of the cores.
REAL_TIME := airbed/node/cmd/airbed-node airbed/testbed airbed/testbed/cmd/airbed \
	$(addprefix airbed/testbed/internal/,compare engine/emulator engine/emulator/outside engine/sandbox sweep workload/lookup workload/traffic)

test:
	@$(MAKE) --no-print-directory --keep-going -j2 test-real-time test-virtual-time

test-real-time:
	go test -p 1 -timeout 15m $(REAL_TIME)

test-virtual-time:
	@nice -n 19 go test -p 1 -timeout 15m $(filter-out $(REAL_TIME),$(shell go list ./...))

test-netem:
	scripts/test-netem

# The promises of docs/compatibility.md. It needs the releases in git history.
test-release: $(APIDIFF)
	PATH="$(<D):$$PATH" go test -tags release -count=1 -parallel 4 -timeout 15m ./internal/compat

lint: $(LINT)
	go vet -tags release ./...
	$(LINT) run --build-tags release ./...

# The workflow that users copy. With shellcheck on PATH, its scripts are checked too.
lint-workflow: $(ACTIONLINT)
	$(ACTIONLINT) docs/airbed-regression.yml

$(ACTIONLINT):
	GOBIN=$(@D) go install github.com/rhysd/actionlint/cmd/actionlint@$(ACTIONLINT_VERSION)

$(LINT):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

$(APIDIFF):
	GOBIN=$(@D) go install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

bench:
	scripts/bench

dist:
	scripts/dist

clean:
	rm -rf bin dist .cache
