#!/bin/bash
# Usage: prepare.sh CACHE
#
# Unpacks Debian's kernel and the guest's own tools into CACHE, and builds the
# initramfs. Nothing is installed: a kernel or a wpa_supplicant package would
# change how the host boots.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
cache=$(realpath -m "$1")
tools=(busybox-static kmod wireless-regdb iw rfkill wpasupplicant hostapd batctl
	libnl-3-200 libnl-genl-3-200 libnl-route-3-200 libpcsclite1 libsqlite3-0 libdbus-1-3 dbus-daemon
	network-manager libnm0 libndp0 libjansson4
	dbus dbus-system-bus-common polkitd libpolkit-gobject-1-0 libduktape207 systemd-resolved)
boot_modules=(virtio_pci 9pnet_virtio 9p overlay)

if [ "$(dpkg --print-architecture)" != amd64 ]; then
	echo "test/vm needs an amd64 Debian host, because the guest runs the host's /usr" >&2
	exit 1
fi

recipe=$(cat "$0" "$here/init" /etc/debian_version | sha256sum)
[ "$(cat "$cache/recipe" 2>/dev/null)" = "$recipe" ] && exit 0

download() {
	local kernel
	kernel=$(apt-cache depends linux-image-amd64 | awk '$1 == "Depends:" && $2 ~ /^linux-image/ {print $2; exit}')
	[ -n "$kernel" ] && (cd "$cache/debs" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$kernel" "${tools[@]}")
}

# The guest has a merged /usr, whatever layout the packages have.
unpack() {
	mkdir -p "$cache"/root/usr/{bin,sbin,lib}
	ln -s usr/bin usr/sbin usr/lib "$cache/root"
	for deb in "$cache"/debs/*.deb; do
		dpkg-deb --fsys-tarfile "$deb" | tar -x -C "$cache/root" --keep-directory-symlink --no-same-owner \
			--exclude='./usr/share/doc' --exclude='./usr/share/man' --exclude='./usr/share/locale' --exclude='*.wants' --exclude='*.socket' \
			--exclude='*/kernel/sound' --exclude='*/drivers/gpu' --exclude='*/drivers/media' \
			--exclude='*/drivers/net/ethernet' --exclude='*/drivers/scsi' --exclude='*.service'
	done
	dpkg-deb --fsys-tarfile "$cache"/debs/hostapd_*.deb | tar -xO --wildcards '*/hostapd@.service' >"$cache/root/usr/share/hostapd@.service"
	ln -s regulatory.db-debian "$cache/root/usr/lib/firmware/regulatory.db"
	ln -s regulatory.db.p7s-debian "$cache/root/usr/lib/firmware/regulatory.db.p7s"
	mv "$cache"/root/boot/vmlinuz-* "$cache/vmlinuz"
}

# kmod picks its job by the name it is called with.
kmod() { (exec -a "$1" "$cache/root/usr/bin/kmod" "${@:2}"); }

build_initramfs() {
	local version busybox=$cache/root/usr/bin/busybox stage=$cache/initramfs
	version=$(ls "$cache/root/usr/lib/modules")
	kmod depmod -b "$cache/root" "$version"
	mkdir -p "$stage/modules"
	cp "$busybox" "$here/init" "$stage"
	local count=10 module
	kmod modprobe -d "$cache/root" -S "$version" -C /dev/null --show-depends -a "${boot_modules[@]}" |
		awk '$1 == "insmod" && !seen[$2]++ {print $2}' |
		while read -r module; do
			xz -dcf "$module" >"$stage/modules/$count.ko"
			count=$((count + 1))
		done
	(cd "$stage" && find . | "$busybox" cpio -o -H newc 2>/dev/null) >"$cache/initramfs.cpio"
}

echo "Fetching Debian's kernel and wireless tools into $cache"
rm -rf "$cache"/{recipe,debs,root,initramfs}
mkdir -p "$cache/debs"
# The package lists may be missing, or name a kernel that has been replaced.
download || { apt-get -qq update && download; }
unpack
build_initramfs
rm -rf "$cache"/{debs,initramfs}
echo "$recipe" >"$cache/recipe"
