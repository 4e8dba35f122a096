#!/usr/bin/env bash
# Makes the static library that users link from the one that cargo builds. Run it through make.
#
#     packaging/seal-archive.sh CARGO_ARCHIVE SEALED_ARCHIVE
#
# Cargo's archive holds Rust's standard library, with a `sqrt`, an `fmod` and more of its own, which
# a program's linker would take in place of the system's. So what the `clrc_*` functions reach is
# linked into one object, and every other symbol of that object is made local.
set -euo pipefail

source=$1 sealed=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
object=$work/curvelrc.o

roots=()
while read -r name; do
    roots+=(-u "$name")
done < <(grep -oE '\bclrc_\w+\(' "$(dirname "$0")/../include/curvelrc.h" | tr -d '(' | sort -u)

# Section groups are dissolved, or a program with a second Rust library would have one copy of each
# discarded, and the local references to that copy left dangling.
"${LD:-ld}" -r --gc-sections --force-group-allocation "${roots[@]}" "$source" -o "$object"
# The bitcode that Rust embeds would mislead the linker plugins of other LLVM versions.
"${OBJCOPY:-objcopy}" --wildcard --keep-global-symbol='clrc_*' \
    --remove-section=.llvmbc --remove-section=.llvmcmd "$object"
rm -f "$sealed"
"${AR:-ar}" rcsD "$sealed" "$object"
