# The simulator's second engine: a C++ program on Debian's ns-3, which castorlab starts for each run.

NS3_SOURCES  := $(wildcard internal/sim/ns3/program/*.h) internal/sim/ns3/program/main.cc
NS3_PROGRAM  := bin/castorlab-ns3
NS3_MODULES  := core network internet applications mobility propagation wifi aodv olsr virtual-net-device
NS3_PACKAGES := g++:g++ libns3-dev:/usr/include/ns3/wifi-phy.h
NS3_FLAGS    := -std=c++17 -Wall -Wextra -Werror

BUILD_TAGS  := $(BUILD_TAGS),ns3
OTHER_TESTS += test-ns3

.PHONY: ns3 test-ns3 lint-ns3 format-ns3

ns3: build $(NS3_PROGRAM) ## Install ns-3, and build what `castorlab sim --engine ns3` needs

$(NS3_PROGRAM): $(NS3_SOURCES)
	@$(NEED) $(NS3_PACKAGES)
	@mkdir -p $(@D)
	$(CXX) $(NS3_FLAGS) -O2 -o $@ $(filter %.cc,$^) $(NS3_MODULES:%=-lns3-%)

evaluation test-ns3: $(NS3_PROGRAM)
evaluation test-ns3: export CASTORLAB_NS3 := $(CURDIR)/$(NS3_PROGRAM)

test-ns3: ## Run short scenarios on ns-3; RUN=pattern picks tests
	$(GO) test -tags ns3 -count=1 -run '$(RUN)' ./internal/sim/ns3
	$(GO) test -tags ns3 -count=1 -run OnNS3 ./internal/sim/evaluate

lint: lint-ns3
lint-ns3:
	@$(NEED) $(NS3_PACKAGES) clang-format:clang-format clang-tidy:clang-tidy
	clang-format --dry-run -Werror $(NS3_SOURCES)
	clang-tidy --quiet $(filter %.cc,$(NS3_SOURCES)) -- $(NS3_FLAGS)

format: format-ns3
format-ns3:
	@$(NEED) clang-format:clang-format
	clang-format -i $(NS3_SOURCES)
