# `make help` lists the targets. A file in mk/ adds its own, and adds to
# `make test`: to TIMED_TESTS if they need a responsive machine, else to OTHER_TESTS.

GO           ?= go
NEED         := $(CURDIR)/scripts/need-packages
LINT_VERSION := v2.15.0
LINT         := .cache/golangci-lint-$(LINT_VERSION)/golangci-lint
BUILD_TAGS   := netns,vm,install
TIMED_TESTS  := test-unit test-netns
OTHER_TESTS  := vet lint

# With the same flags everywhere, each package is compiled once.
export CGO_ENABLED := 0
export GOFLAGS     := -trimpath $(filter-out -trimpath,$(GOFLAGS))

# Debian packages, each with the command or file that shows it is there.
LAB_PACKAGES  := iputils-ping:ping
RACE_PACKAGES := gcc:gcc libc6-dev:/usr/include/stdlib.h

.DEFAULT_GOAL := build
.PHONY: build demo test lint vet format test-unit test-netns clean help

-include mk/*.mk

build: ## Build bin/castord and bin/castorlab
	$(GO) build -o bin/ ./cmd/...

demo: build ## Show a mesh of real daemons routing around a blackhole; WEB=127.0.0.1:8080 stays up and serves its page
	@$(NEED) $(LAB_PACKAGES)
	@bin/castorlab demo $(if $(WEB),--web '$(WEB)')

# Tests that measure time spend most of it waiting, and the others fill those gaps.
test: build ## Run the linter and every test
	@$(NEED) $(CROSS_PACKAGES)
	@MAKE='$(MAKE)' scripts/two-lanes '$(TIMED_TESTS)' '$(OTHER_TESTS)'

lint: $(LINT) ## Lint all code, tests included
	$(LINT) run ./...

vet:
	$(GO) vet -tags $(BUILD_TAGS) ./...

format: $(LINT) ## Format all code
	$(LINT) fmt ./...

# These have no goroutine, and the race detector slows their meshes fivefold.
SERIAL_PACKAGES = $(CORE_PACKAGES) ./internal/host/lan ./internal/host/udplink
test-unit: ## Run the unit and property tests, with the race detector outside the core
	@$(NEED) $(RACE_PACKAGES)
	$(GO) test $(SERIAL_PACKAGES)
	CGO_ENABLED=1 $(GO) test -race $$($(GO) list ./... | grep -vxF "$$($(GO) list $(SERIAL_PACKAGES))")

test-netns: build $(AVAHI_PROGRAMS) ## Run real daemons in network namespaces; RUN=pattern picks tests
	@$(NEED) $(LAB_PACKAGES) iperf3:iperf3 util-linux:setpriv mount:mount nftables:nft iptables:iptables-legacy iproute2:ip procps:sysctl bind9-dnsutils:dig dnsmasq-base:dnsmasq $(AVAHI_PACKAGES)
	PATH="$(CURDIR)/$(AVAHI):$$PATH" CASTORD=$(CURDIR)/bin/castord $(GO) test -tags netns -count=1 -p 1 -parallel 16 -timeout 15m -v \
		-run '$(RUN)' ./test/netns/...

$(LINT):
	GOBIN=$(abspath $(@D)) $(GO) install -ldflags='-s -w' github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

clean: ## Remove what was built and downloaded
	rm -rf bin dist .cache

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)
