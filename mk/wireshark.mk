# The Wireshark dissector.

DISSECTOR := packaging/wireshark/castor.lua

BUILD_TAGS  := $(BUILD_TAGS),tshark
OTHER_TESTS += test-wireshark

.PHONY: test-wireshark lint-lua

test-wireshark: ## Test the Wireshark dissector with tshark; RUN=pattern picks tests
	@$(NEED) tshark:tshark
	$(GO) test -tags tshark -count=1 -run '$(RUN)' ./test/wireshark

lint: lint-lua
lint-lua:
	@$(NEED) lua-check:luacheck
	luacheck --no-color --config $(dir $(DISSECTOR)).luacheckrc $(DISSECTOR)
