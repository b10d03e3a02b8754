# Judges a routing change on a wide suite, against a baseline commit. See docs/scorecard.md.

BASELINE ?= HEAD

.PHONY: scorecard mechanisms

# The pattern goes by the environment, so that neither make nor the shell reads its $ and |.
# RUNS has another default for the evaluation, so only a value from the user is passed on.
scorecard: export PATTERN := $(value ONLY)
scorecard: ns3 ## Compare this tree's routing with BASELINE (HEAD); WITHOUT=mechanism, SEED=N or fresh, RUNS=N, ONLY=pattern
	@$(NEED) git:git
	@GO='$(GO)' scripts/scorecard '$(BASELINE)' -without '$(WITHOUT)' -seed '$(SEED)' -only "$$PATTERN" \
		$(if $(filter-out file undefined,$(origin RUNS)),-runs '$(RUNS)')

mechanisms: ## List the mechanisms that `make scorecard WITHOUT=` can switch off
	@$(GO) run ./internal/sim/scorecard -mechanisms
