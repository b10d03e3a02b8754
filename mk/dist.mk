# Binaries and packages, installation, and their tests.

PREFIX  ?= /usr/local
VERSION ?= $(shell packaging/version)

DIST_TARGETS := amd64 arm64 armv6 armv7 mips mipsle
# Debian's name, then ours. Raspberry Pi OS calls ARMv6 armhf too.
DEB_TARGETS  := amd64:amd64 arm64:arm64 armhf:armv6 mipsel:mipsle
# OpenWrt's name, then ours. opkg takes only the name that its router has.
IPK_TARGETS  := x86_64:amd64 aarch64_generic:arm64 aarch64_cortex-a53:arm64 aarch64_cortex-a72:arm64 \
	arm_cortex-a7_neon-vfpv4:armv7 arm_cortex-a9_vfpv3-d16:armv7 arm_cortex-a15_neon-vfpv4:armv7 mips_24kc:mips mipsel_24kc:mipsle
# Only the binaries in DIST_TARGETS are packed.
packable      = $(filter $(addprefix %:,$(DIST_TARGETS)),$(1))
DIST_ENV      = GO='$(GO)' VERSION='$(VERSION)'
DIST_DIR     := dist
NATIVE       ?= .cache/native/castord
# With the flags of the released binaries, tests reuse their compiled packages.
# `make vet` has done the vetting.
RELEASE_TEST  = CGO_ENABLED=0 $(GO) test -trimpath -vet=off

# The first Raspberry Pi's processor, and a router's, which has no FPU.
QEMU_ARM  := qemu-arm -cpu arm1176
QEMU_MIPS := qemu-mips -cpu 24Kc
FOR_ARM   := GOARCH=arm GOARM=6
FOR_MIPS  := GOARCH=mips GOMIPS=softfloat
# As packaging/build-binary compiles it for MIPS.
CHACHA_PROFILE := golang.org/x/crypto/chacha20=-pgoprofile=packaging/chacha20.pgo
CORE_PACKAGES = $(addprefix ./internal/,base/mono base/fair base/tally base/ippkt base/smallsort trust/... wire merkle estimator ratelimit \
	link/... forward route/... sender session resolve/... group node)

# Public-key cryptography is thirty times slower there. test-unit runs these, and so does `make test-cross CROSS_SKIP=`.
CROSS_SKIP ?= MadeUpMembers|ManySenders|NoFlagMakes|SoonBackInUse|LinksOfAWormhole|OneCertificateHolds|ARelayBoundsBroadcasts|HonestRelayMuted|PacketsAllocate|ClientStays|MembersAreFoundAgain|ReplayedLookups|ReplayedInits|SilenceALookup|FloodsGrowWith|TwoHalvesMeet|ManyBusyNodes|AModestNodes|RandomHistories|AnUpload|ARelaySharesALink|BesideItsOwn|ACallHardly|LookupsForManyNodes|FalselyAlarmed|NoAllowanceCannotStop|ASlowRelayLoses|FullListsMerge|ANodeThatManySeek|NobodyIsAccused|TwoHundredNodes|CallsCannotFlood|OrdersCrossALarge|AcrossPoorLinks|APoorReleasedRelay|FullPacketsCross|AtOddsOverAHandle|MintedReports

CROSS_PACKAGES := qemu-user:qemu-mips dpkg:dpkg-deb

TIMED_TESTS += test-install
OTHER_TESTS += test-cross
.PHONY: dist install uninstall test-install test-cross test-armv6 test-mips $(NATIVE)

$(NATIVE):
	@$(DIST_ENV) packaging/build-binary native $@

dist: $(NATIVE) ## Build static binaries and .deb and .ipk packages in dist/; DIST_TARGETS picks architectures
	@$(NEED) dpkg:dpkg-deb
	@rm -rf $(DIST_DIR)
	@set -e; for target in $(DIST_TARGETS); do \
		$(DIST_ENV) packaging/build-binary $$target $(DIST_DIR)/castord-linux-$$target; \
	done
	@set -e; for pair in $(call packable,$(DEB_TARGETS)); do \
		$(DIST_ENV) packaging/build-deb $${pair%:*} $(DIST_DIR)/castord-linux-$${pair#*:} $(NATIVE) \
			$(DIST_DIR)/castor_$(VERSION)_$${pair%:*}.deb; \
	done
	@set -e; for pair in $(call packable,$(IPK_TARGETS)); do \
		$(DIST_ENV) packaging/build-ipk $${pair%:*} $(DIST_DIR)/castord-linux-$${pair#*:} $(DIST_DIR)/castor_$(VERSION)_$${pair%:*}.ipk; \
	done
	@install -m 755 packaging/openwrt/castord.init $(DIST_DIR)/castord.openwrt-init
	@$(DIST_ENV) packaging/notices >$(DIST_DIR)/LICENSES.txt
	@cd $(DIST_DIR) && sha256sum -- * >SHA256SUMS

# sudo often drops Go from the PATH; `make && sudo make install` works all the same.
install: ## Install castord under PREFIX (/usr/local), staged in DESTDIR if set
	@set -e; binary=bin/castord; \
	if command -v $(GO) >/dev/null; then \
		$(MAKE) --no-print-directory $(NATIVE); binary=$(NATIVE); \
	elif [ ! -x $$binary ]; then \
		echo "Go is not on this user's PATH: run make first, as a user who has it" >&2; exit 1; \
	fi; \
	PREFIX='$(PREFIX)' DESTDIR='$(DESTDIR)' packaging/install-files install $$binary
	@echo "Installed $(DESTDIR)$(PREFIX)/bin/castord"

uninstall: ## Undo make install; the config and keys stay
	@PREFIX='$(PREFIX)' DESTDIR='$(DESTDIR)' packaging/install-files uninstall

test-install: ## Install from a .deb, an .ipk and a git clone into scratch directories, and carry traffic
	@$(NEED) $(LAB_PACKAGES) git:git dpkg:dpkg-deb systemd:systemd-analyze groff-base:groff busybox:busybox
	$(RELEASE_TEST) -tags install -count=1 -timeout 10m -v -run '$(RUN)' ./test/install/...

# Compiling for all six targets would take minutes. MIPS has the largest binary.
test-cross: ## Run the core's tests and the released binaries on emulated 32-bit ARM and big-endian MIPS
	@$(NEED) $(CROSS_PACKAGES)
	@$(MAKE) --no-print-directory dist DIST_DIR=.cache/cross DIST_TARGETS='armv6 mips'
	@$(MAKE) --no-print-directory --jobs=2 --output-sync test-armv6 test-mips

test-armv6:
	$(QEMU_ARM) .cache/cross/castord-linux-armv6 version
	$(FOR_ARM) $(RELEASE_TEST) -short -timeout 20m -skip '$(CROSS_SKIP)' -exec '$(QEMU_ARM)' $(CORE_PACKAGES)

test-mips:
	$(QEMU_MIPS) .cache/cross/castord-linux-mips version
	@$(FOR_MIPS) $(GO) build -gcflags '$(CHACHA_PROFILE) -m' golang.org/x/crypto/chacha20 2>&1 | grep -q 'inlining call to quarterRound' || \
		{ echo "packaging/chacha20.pgo no longer fits ChaCha20's code: run make chacha-profile" >&2; exit 1; }
	$(FOR_MIPS) $(RELEASE_TEST) -gcflags $(CHACHA_PROFILE) -short -timeout 20m -skip '$(CROSS_SKIP)' -exec '$(QEMU_MIPS)' $(CORE_PACKAGES)
