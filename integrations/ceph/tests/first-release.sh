#!/bin/bash
# Builds the plugin's first release, with its own library, from the repository's history. The trial
# has it write a pool for today's plugin to read. Usage: first-release.sh FOLDER [SUITE]
set -euo pipefail

readonly commit=00d470c
folder=${1:?usage: first-release.sh FOLDER [SUITE]}
suite=${2-}
here=$(dirname "$0")

if [[ ! -d $folder ]]; then
    if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
        echo "The trial builds the plugin of commit $commit, which this checkout does not have." \
            "Run it in a clone with the whole history (git fetch --unshallow)." >&2
        exit 1
    fi
    rm -rf "$folder.partial"
    mkdir -p "$folder.partial"
    git archive $commit | tar -x -C "$folder.partial"
    mv "$folder.partial" "$folder"
fi

# Nothing of the make that called this script may reach the old Makefile.
unset MAKEFLAGS CARGO_TARGET_DIR
make=(make --silent --no-print-directory -C "$folder")
"${make[@]}" lib

in_suite=()
[[ -z $suite ]] || in_suite=("$here/in-suite.sh" "$suite")
"${in_suite[@]}" "$here/install-packages.sh"
version=$("${in_suite[@]}" ceph-osd --version | cut -d' ' -f3)
if ((${version%%.*} > 18)); then
    echo "The plugin of commit $commit does not build for Ceph $version." \
        "Run the trial with CEPH_SUITE=forky, which begins on Ceph 18." >&2
    exit 1
fi
"${in_suite[@]}" "${make[@]}" --assume-old=target/c/libcurvelrc.a ceph \
    "CEPH_BUILD=target/ceph${suite:+-$suite}"
