# Tests that need Wi-Fi, netem, batman-adv or systemd run in a virtual machine.

VM      := .cache/vm
VM_WORK := $(VM)/work
# The guest runs these from the host's /usr.
VM_PACKAGES = $(LAB_PACKAGES) qemu-system-x86:qemu-system-x86_64 iproute2:ip nftables:nft systemd procps init-system-helpers xz-utils:xz

TIMED_TESTS += test-vm
.PHONY: test-vm vm-guest

vm-guest:
	@$(NEED) $(VM_PACKAGES)
	@test/vm/prepare.sh $(VM)

test-vm: $(NATIVE) vm-guest ## Test the .deb under systemd, on emulated radios and with netem; RUN=pattern picks tests
	@rm -rf $(VM_WORK)
	@$(DIST_ENV) DEB_COMPRESSION=none packaging/build-deb amd64 $(NATIVE) $(NATIVE) $(VM_WORK)/castor.deb
	@DESTDIR=$(VM_WORK)/local PREFIX=/usr/local packaging/install-files install $(NATIVE)
	$(RELEASE_TEST) -c -tags vm,netns -o $(VM_WORK)/ ./test/vm ./test/netns ./internal/lab/bench
	@dpkg-query --status systemd procps >$(VM_WORK)/dpkg-status
	@cp test/vm/run $(VM_WORK)/
	@echo '$(RUN)' >$(VM_WORK)/pattern
	test/vm/boot.sh $(VM) $(VM_WORK)
