# The Spin model of sessions.

OTHER_TESTS += test-model
.PHONY: test-model

test-model: ## Search a Spin model of sessions under replay; RUN=pattern picks searches, TRACE=1 prints counterexamples
	@$(NEED) spin:spin gcc:gcc libc6-dev:/usr/include/stdlib.h
	test/model/check '$(RUN)'
