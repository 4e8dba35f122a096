#!/usr/bin/env bash
# Runs tests/shares/cases.sh on a real Samba and a real NFS server. Both run in an emulated guest
# that has no network card, and are mounted there over its loopback, so this needs no privilege.
#
# The guest and qemu are unpacked from Debian's packages into a cache folder. Nothing is installed.
set -euo pipefail
cd "$(dirname "$0")/.."

cache=${XDG_CACHE_HOME:-$HOME/.cache}/curvelrc/shares
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# unpack FOLDER PACKAGE...: with an empty record of what is installed, apt fetches all they need.
unpack() {
    local deb debs=$work/debs-$1
    mkdir -p "$debs/archives/partial" "$work/$1"
    apt-get -qq -o Dir::State::Status=/dev/null -o "Dir::Cache=$debs" -o Debug::NoLocking=1 \
        -o "APT::Sandbox::User=$(id -un)" install --download-only --no-install-recommends "${@:2}"
    for deb in "$debs"/archives/*.deb; do dpkg -x "$deb" "$work/$1"; done
}

# The whole guest is its initial RAM disk, so it keeps only the modules that the shares need.
build_guest() {
    unpack qemu qemu-system-x86
    unpack guest linux-image-amd64 samba cifs-utils nfs-kernel-server busybox bash coreutils \
        diffutils grep mount util-linux
    local guest=$work/guest modules
    modules=$(echo "$guest"/lib/modules/*)
    mv "$guest"/boot/vmlinuz-* "$work/qemu/kernel"
    rm -rf "${guest:?}"/{boot,usr/share/{doc,locale,man}} "$modules"/kernel/{drivers,sound}
    "$guest/bin/busybox" depmod -b "$guest" "$(basename "$modules")"
    (cd "$guest" && find . | bin/busybox cpio -o -H newc -R 0:0) >"$work/qemu/guest.cpio"
    mkdir -p "$(dirname "$cache")"
    mv "$work/qemu" "$cache"
}

[[ -d $cache ]] || build_guest
make --no-print-directory target/c/curvelrc

# Linux unpacks one archive after another, so the tool and the tests are simply appended.
mkdir "$work/job"
cp target/c/curvelrc tests/shares/cases.sh "$work/job"
install tests/shares/boot.sh "$work/job/init"
(cat "$cache/guest.cpio" && cd "$work/job" && find . | cpio --quiet -o -H newc -R 0:0) >"$work/initrd"

libraries=$cache/usr/lib/x86_64-linux-gnu
QEMU_MODULE_DIR=$libraries/qemu LD_LIBRARY_PATH=$libraries:$cache/lib/x86_64-linux-gnu \
    timeout 900 "$cache/usr/bin/qemu-system-x86_64" -L "$cache/usr/share/qemu" \
    -L "$cache/usr/share/seabios" -nodefaults -nographic -no-reboot -m 2G -serial stdio \
    -kernel "$cache/kernel" -initrd "$work/initrd" -append 'console=ttyS0 loglevel=1 panic=-1' \
    </dev/null | sed -u 's/\r//' | tee "$work/log"
grep -qx 'all cases passed' "$work/log"
