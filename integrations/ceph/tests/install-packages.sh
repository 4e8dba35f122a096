#!/bin/bash
# Installs the Debian packages that the plugin and its tests lack. It starts no service, and
# upgrades no Ceph that is already there. Off a terminal it prints only what goes wrong.
set -euo pipefail

missing=()
for package in ceph-mon ceph-osd ceph-mgr librados-dev libradospp-dev librbd-dev g++ make jq \
    iproute2; do
    [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
        missing+=("$package")
done
((${#missing[@]} > 0)) || exit 0

if ! command -v apt-get >/dev/null; then
    echo "This needs Debian, for the packages ${missing[*]}" >&2
    exit 1
fi
[[ ! -t 2 ]] || echo "Installing ${missing[*]}" >&2
((EUID == 0)) || exec sudo "$0"

export DEBIAN_FRONTEND=noninteractive
apt=(apt-get -qq -o DPkg::Lock::Timeout=300 --no-install-recommends)
"${apt[@]}" update || echo "Going on with the package lists that are there" >&2
if [[ $("${apt[@]}" --simulate install "${missing[@]}") == *"Inst ceph-base ["* ]]; then
    echo "That would upgrade this machine's Ceph. Install them yourself, or use another." >&2
    exit 1
fi

# Debian asks this program before it starts a service. One that exists is the owner's choice.
policy=/usr/sbin/policy-rc.d
if [[ ! -e $policy && ! -L $policy ]]; then
    trap 'rm -f "$policy"' EXIT
    printf '#!/bin/sh\nexit 101\n' >"$policy"
    chmod +x "$policy"
fi
if ! log=$("${apt[@]}" install -y "${missing[@]}" 2>&1); then
    tail -n 40 <<<"$log" >&2
    exit 1
fi
