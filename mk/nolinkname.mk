# The build tag nolinkname, for a Go that refuses the poller's go:linkname. It takes
# one file out as it puts another in, so it can't join BUILD_TAGS, and has runs of its own.

NOLINKNAME_CASTORD := .cache/nolinkname/castord
NOLINKNAME_PACKAGE := ./internal/host/daemon

TIMED_TESTS += test-nolinkname

.PHONY: test-nolinkname vet-nolinkname lint-nolinkname

test-nolinkname: ## Test the daemon as built without go:linkname
	@$(NEED) $(LAB_PACKAGES)
	$(GO) test -tags nolinkname $(NOLINKNAME_PACKAGE)
	$(GO) build -tags nolinkname -o $(NOLINKNAME_CASTORD) ./cmd/castord
	CASTORD=$(CURDIR)/$(NOLINKNAME_CASTORD) $(GO) test -tags netns -count=1 -v -run '^TestFullMTU$$' ./test/netns

vet: vet-nolinkname
vet-nolinkname:
	$(GO) vet -tags nolinkname $(NOLINKNAME_PACKAGE)

lint: lint-nolinkname
lint-nolinkname: $(LINT)
	$(LINT) run --build-tags nolinkname $(NOLINKNAME_PACKAGE)
