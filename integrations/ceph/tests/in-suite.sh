#!/bin/bash
# Runs a command in a chroot of a Debian release, and makes the chroot if it is missing.
#
#     in-suite.sh [--beside OTHER_SUITE] SUITE COMMAND...
#
# The command starts in this checkout, which it sees as /src, and shares /tmp with the machine. With
# --beside, it finds the chroot of the other suite at $CEPH_BESIDE. The mounts are private to the
# command and end with it, so a chroot that is not in use is a plain folder that can be deleted.
#
# The chroots lie in $CEPH_CHROOTS. They come from the Debian mirror that this machine's apt uses,
# or from $CEPH_MIRROR.
set -euo pipefail

chroots=${CEPH_CHROOTS:-/var/cache/curvelrc-ceph}
checkout=$(realpath "$(dirname "$0")/../../..")

die() {
    echo "$*" >&2
    exit 1
}

# logged LOG COMMAND...: the output is shown only if the command fails.
logged() {
    "${@:2}" >>"$1" 2>&1 || die "$(tail -n 20 "$1")"$'\n'"Failed: ${*:2}"
}

debian_mirror() {
    # shellcheck disable=SC2016 # The fields are apt's.
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p
}

make_chroot() {
    local suite=$1 root=$chroots/$1 log=$chroots/$1.log mirror
    [[ $suite =~ ^(bookworm|trixie|forky)$ ]] ||
        die "CEPH_SUITE is '$suite', and must be bookworm, trixie or forky"
    [[ ! -d $root ]] || return 0

    command -v apt-get >/dev/null || die "Making a chroot needs Debian"
    [[ ! -t 2 ]] || echo "Making $root" >&2
    : >"$log"
    if ! command -v debootstrap >/dev/null || [[ -z $(debian_mirror) ]]; then
        logged "$log" apt-get -o DPkg::Lock::Timeout=300 update
        logged "$log" apt-get -o DPkg::Lock::Timeout=300 install -y debootstrap
    fi
    mirror=${CEPH_MIRROR:-$(debian_mirror)}
    [[ -n $mirror ]] || die "This machine's apt has no Debian mirror: name one in CEPH_MIRROR"

    # The folder gets its name last, so an interrupted run leaves nothing that passes for a chroot.
    # All these suites use the script of sid, and an old debootstrap lacks the newest one's name.
    rm -rf --one-file-system "$root.partial"
    logged "$log" unshare --mount \
        debootstrap --variant=minbase "$suite" "$root.partial" "$mirror" sid
    # The chroot uses the same mirror as the machine, and so the same proxy and date settings.
    apt-config dump Acquire::{http,https,Check-Valid-Until,Check-Date} \
        >"$root.partial/etc/apt/apt.conf.d/50host"
    mv "$root.partial" "$root"
}

# furnish ROOT: the mounts that a command expects.
furnish() {
    mkdir -p "$1/src"
    mount --bind "$checkout" "$1/src"
    # A target folder may be a link to another disk.
    if [[ -L $checkout/target ]]; then
        mkdir -p "$1$(realpath "$checkout/target")"
        mount --bind "$checkout/target" "$1$(realpath "$checkout/target")"
    fi
    mount --bind /tmp "$1/tmp"
    mount --rbind /dev "$1/dev"
    mount --rbind /sys "$1/sys"
    mount -t proc proc "$1/proc"
}

if [[ ${1-} != --in-namespace ]]; then
    ((EUID == 0)) || exec sudo --preserve-env=CEPH_CHROOTS,CEPH_MIRROR "$0" "$@"
    exec unshare --mount --propagation private "$0" --in-namespace "$@"
fi
shift

beside=
if [[ ${1-} == --beside ]]; then
    beside=$2
    shift 2
fi
(($# >= 2)) || die "usage: in-suite.sh [--beside OTHER_SUITE] SUITE COMMAND..."
suite=$1
shift
[[ $beside != "$suite" ]] || beside=

mkdir -p "$chroots"
for needed in "$suite" $beside; do
    (
        flock 9
        make_chroot "$needed"
    ) 9>"$chroots/lock"
done

furnish "$chroots/$suite"
if [[ -n $beside ]]; then
    mkdir -p "$chroots/$suite/beside"
    mount --bind "$chroots/$beside" "$chroots/$suite/beside"
    furnish "$chroots/$suite/beside"
fi

settings=(PATH=/usr/sbin:/usr/bin HOME=/root LC_ALL=C.UTF-8 "CEPH_BESIDE=${beside:+/beside}")
for name in http_proxy https_proxy no_proxy CURVELRC_BACKEND CXXFLAGS; do
    [[ -z ${!name-} ]] || settings+=("$name=${!name}")
done
exec chroot "$chroots/$suite" /usr/bin/env -i --chdir=/src "${settings[@]}" "$@"
