# Avahi, for the namespace tests. Its programs are unpacked, not installed: the packages
# would start a service on this machine. Their libraries and dbus-daemon start none.

AVAHI          := .cache/avahi
AVAHI_PROGRAMS := $(AVAHI)/avahi-daemon $(AVAHI)/avahi-browse $(AVAHI)/dhclient
AVAHI_PACKAGES := iproute2:ip util-linux:unshare dbus-daemon:dbus-daemon libavahi-core7 libavahi-client3 libdaemon0 libcap2 libgdbm6

$(AVAHI)/avahi-daemon:
	scripts/unpack-program $(@F) $(AVAHI)

$(AVAHI)/avahi-browse:
	scripts/unpack-program $(@F) $(AVAHI) avahi-utils

# So is ISC's DHCP client, which would else be there for any network manager to start.
$(AVAHI)/dhclient:
	scripts/unpack-program $(@F) $(AVAHI) isc-dhcp-client
