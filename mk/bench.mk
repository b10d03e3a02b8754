# The benchmark, and the programs that it compares Castor with.

PEERS             := .cache/peers
WIREGUARD_VERSION := v0.0.0-20261024220952-b3bc704ef0ee

# What bench-vm measures. Its processor is emulated, so it has no row for speed,
# and fewer moving nodes.
BENCH_VM_WORK := .cache/vm/bench
ROWS          := cut-*,blackhole-*,moving*,detour-tcp
CONTENDERS    := castor,babeld,babeld-250ms,batman-iv,batman-v
MOVING_NODES  := 16

.PHONY: bench bench-vm bench-cross bench-peers chacha-profile

bench: build bench-peers ## Compare Castor with its peers; ARGS='--rows tcp-3hops' passes flags
	@PATH="$(CURDIR)/$(PEERS):$$PATH" bin/castorlab bench $(ARGS)

# Without tsc=reliable the guest reads the time from an emulated HPET, which slows forwarding.
bench-vm: build vm-guest $(PEERS)/babeld $(PEERS)/yggdrasil ## Compare Castor with batman-adv and babeld in a VM; takes ROWS, CONTENDERS and ARGS
	@$(NEED) iperf3:iperf3 libb2-1
	@rm -rf $(BENCH_VM_WORK)
	@install -D -t $(BENCH_VM_WORK)/bin bin/castord bin/castorlab $(PEERS)/babeld $(PEERS)/yggdrasil
	@cp test/vm/run-bench $(BENCH_VM_WORK)/run
	@printf '%s\n' --rows '$(ROWS)' --contenders '$(CONTENDERS)' --moving-nodes $(MOVING_NODES) $(ARGS) >$(BENCH_VM_WORK)/arguments
	@VM_TIMEOUT=$${VM_TIMEOUT:-12h} VM_CMDLINE=tsc=reliable test/vm/boot.sh $(VM) $(BENCH_VM_WORK) >&2; \
		status=$$?; cat $(BENCH_VM_WORK)/report && exit $$status

# wireguard-go's cipher is compiled as its own build does it, without the profile.
CROSS_BENCH = $(RELEASE_TEST) -run - -benchtime 4800x $(ARGS)
bench-cross: ## Time the core and wireguard-go's cipher on emulated 32-bit ARM and MIPS; ARGS='-count 5' passes flags
	@$(NEED) qemu-user:qemu-mips
	$(FOR_ARM) $(CROSS_BENCH) -exec '$(QEMU_ARM)' -bench Packet/chacha ./internal/node
	$(FOR_ARM) $(CROSS_BENCH) -exec '$(QEMU_ARM)' -bench WireGuard ./internal/trust/seal
	$(FOR_MIPS) $(CROSS_BENCH) -exec '$(QEMU_MIPS)' -bench Packet/chacha -gcflags $(CHACHA_PROFILE) ./internal/node
	$(FOR_MIPS) $(CROSS_BENCH) -exec '$(QEMU_MIPS)' -bench WireGuard ./internal/trust/seal

# Go takes no samples under qemu-user. Without assembly, any processor runs the code that MIPS does.
# Only the rounds are kept: with more inlined, the cipher's state would move to the heap.
chacha-profile: ## Renew the profile by which ChaCha20 is compiled for MIPS
	@mkdir -p .cache
	$(GO) test -tags purego -run - -bench WireGuard/seal/1320B -benchtime 30s -o /dev/null -cpuprofile .cache/seal.pprof ./internal/trust/seal
	$(GO) tool pprof -proto -show 'xorKeyStreamBlocksGeneric|quarterRound' -output packaging/chacha20.pgo .cache/seal.pprof
	@echo "Go's build cache does not notice a new profile: run go clean -cache"

bench-peers: $(PEERS)/wireguard-go $(PEERS)/babeld $(PEERS)/yggdrasil $(PEERS)/batctl
	@$(NEED) $(LAB_PACKAGES) iperf3:iperf3 libb2-1 libnl-genl-3-200

# The control socket moves from /var/run to the working directory, so that many
# can run at once, and without root.
$(PEERS)/wireguard-go:
	GOBIN=$(CURDIR)/$(PEERS) CGO_ENABLED=0 $(GO) install \
		-ldflags '-X golang.zx2c4.com/wireguard/ipc.socketDirectory=.' golang.zx2c4.com/wireguard@$(WIREGUARD_VERSION)
	mv $(PEERS)/wireguard $@

# Unpacked, not installed: the packages would start routing on this machine.
$(PEERS)/babeld $(PEERS)/yggdrasil $(PEERS)/batctl:
	scripts/unpack-program $(@F) $(PEERS)
