# Tests of this tree against each release.

RELEASES := $(addprefix .cache/releases/,$(shell sed 's/\#.*//' test/compat/releases))

BUILD_TAGS  := $(BUILD_TAGS),compat
TIMED_TESTS += test-compat

.PHONY: test-compat

test-compat: build $(RELEASES) $(AVAHI)/dhclient ## Test against each release: mixed meshes, files, commands and the wire; RUN=pattern picks tests
	@$(NEED) $(LAB_PACKAGES) bind9-dnsutils:dig iproute2:ip
	PATH="$(CURDIR)/$(AVAHI):$$PATH" CASTORD=$(CURDIR)/bin/castord CASTOR_RELEASES='$(RELEASES)' $(GO) test -tags netns,compat -count=1 -parallel 16 -timeout 10m -v \
		-run '^TestCompat.*$(RUN)' ./test/netns

.cache/releases/%:
	@$(NEED) git:git
	GO='$(GO)' scripts/build-release $* $@
