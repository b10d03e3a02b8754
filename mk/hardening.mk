# Runs that look for faults. `make test` has the limits and the fuzzers' seeds.

FUZZ        ?= Fuzz
FUZZTIME    ?= 10m
FUZZWORKERS ?= $(shell nproc)
DURATION    ?= 20m

BUILD_TAGS  := $(BUILD_TAGS),limits,soak,powercut
OTHER_TESTS += test-limits

.PHONY: fuzz soak test-limits test-powercut

# Under the race detector or an emulator, these would take minutes.
test-limits: ## Offer a node ten times what its tables hold, and its budgets for signatures, sessions and gossip
	$(GO) test -tags limits -run '^TestLimit' ./internal/node

test-powercut: ## Cut the power to an ext4 image during writes; needs root and loop devices
	@$(NEED) e2fsprogs:mkfs.ext4 mount:mount
	$(GO) test -tags powercut -count=1 -run '^TestAPowerCut' ./internal/operator/store

soak: build ## Run 50 daemons under churn and load for DURATION (20m), and see that none grows
	@$(NEED) $(LAB_PACKAGES)
	CASTORD=$(CURDIR)/bin/castord $(GO) test -tags netns,soak -count=1 -timeout 0 -v -run '^TestSoak$$' ./test/netns -soak.time $(DURATION)

# Go would spend up to a minute on shrinking each input that reaches new code.
fuzz: ## Run each fuzzer for FUZZTIME (10m) on FUZZWORKERS cores; FUZZ=pattern picks some
	@found=$$(grep -ro --include='*_test.go' '^func Fuzz[A-Za-z0-9]*' internal test | sed 's|/[^/]*:func |:|' | grep -E ':.*($(FUZZ))' | sort); \
	[ -n "$$found" ] || { echo "no fuzzer's name matches FUZZ='$(FUZZ)': leave it out to run all" >&2; exit 2; }; \
	status=0; for target in $$found; do \
		echo "== $${target#*:}"; \
		$(GO) test ./$${target%:*} -run '^$$' -fuzz "^$${target#*:}$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 5x \
			-parallel $(FUZZWORKERS) || status=1; \
	done; exit $$status
