#!/usr/bin/env bash
# Compiles and runs each C block of the README, and runs the demo on files of awkward sizes.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

make -s demo
# Empty, tiny, one whole stripe, and a byte more.
for size in 0 1 393216 393217; do
    head -c $size target/c/libcurvelrc.a >"$work/a file's name"
    make -s demo FILE="$work/a file's name" | grep ", $size bytes"
done

awk -v folder="$work" '
    /^```/ { file = $0 == "```c" ? folder "/line-" NR ".c" : ""; next }
    file { print >file }' README.md
blocks=("$work"/*.c)
if [[ ! -f ${blocks[0]} ]]; then
    echo "README.md has no C block" >&2
    exit 1
fi
for block in "${blocks[@]}"; do
    echo "README.md, $(basename "$block" .c)"
    cc -std=c99 -Wall -Wextra -Wpedantic -Werror -Iinclude "$block" target/c/libcurvelrc.a \
        -lpthread -ldl -lm -o "$work/example"
    "$work/example"
done
