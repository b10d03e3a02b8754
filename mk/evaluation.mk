# The simulator's long-running targets.

SECTIONS ?=
RUNS     ?= 10

OTHER_TESTS += test-sim test-traps

.PHONY: contrast evaluation frame-hashes test-sim test-traps

evaluation: ## Regenerate docs/evaluation.md; SECTIONS=names picks some of its tables, or prints others, such as rivals
	$(GO) run ./internal/sim/evaluate -runs $(RUNS) $(SECTIONS)

contrast: export PATTERN := $(value ONLY)
contrast: ## Print what the mechanisms of Hu's thesis gain and cost, by paired runs; ONLY=pattern
	$(GO) run ./internal/sim/contrast -only "$$PATTERN"

frame-hashes: build ## Print hashes of all frames in many short runs, to show that a change alters none
	@GO=$(GO) scripts/frame-hashes bin/castorlab

# These files are built only without the race detector, which slows runs tenfold.
test-sim: ## Run short seeded versions of the evaluation, of each attack and of each rival
	$(GO) test ./internal/sim/...

test-traps: ## Show that each defence is needed, by paired runs with and without it
	$(GO) test -count=1 ./test/traps/...
