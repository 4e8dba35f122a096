#!/usr/bin/env bash
# Runs C tests on emulated x86-64 CPUs, which fault on any instruction that they lack. Each must
# offer exactly the back ends that it can run. Needs qemu-user.
set -euo pipefail
cd "$(dirname "$0")/.."

tests=target/c/tests/c_tests
make -s $tests

# on CPU BACKEND...
on() {
    local cpu=$1 output status=0
    shift
    echo "emulated $cpu"
    output=$(qemu-x86_64 -cpu "$cpu,check=off" $tests backend checksums_are update scrubbing) ||
        status=$?
    echo "$output"
    ((status == 0)) || exit "$status"
    if ! grep -qx "back ends: $*" <<<"$output"; then
        echo "$cpu should offer these back ends: $*" >&2
        exit 1
    fi
}

on qemu64 portable
on Nehalem ssse3 portable
on Haswell avx2 ssse3 portable
