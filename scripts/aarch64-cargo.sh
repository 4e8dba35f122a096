#!/usr/bin/env bash
# Runs a cargo command for aarch64, and what it builds under qemu:
#
#     scripts/aarch64-cargo.sh test --no-default-features --lib
#
# The emulated CPU has SHA3; with QEMU_CPU=neoverse-n1 it has not. Needs the Debian packages
# qemu-user, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross. It takes the usual compiler if that
# has the target (`rustup target add aarch64-unknown-linux-gnu`), and else Debian's.
set -euo pipefail
cd "$(dirname "$0")/.."

export CARGO_BUILD_TARGET=aarch64-unknown-linux-gnu
export CARGO_TARGET_DIR=target/aarch64
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER='qemu-aarch64 -L /usr/aarch64-linux-gnu'

if [[ ! -d $(rustc --print target-libdir --target $CARGO_BUILD_TARGET) ]]; then
    toolchain=$(scripts/debian-rust.sh)
    export RUSTC=$toolchain/rustc RUSTDOC=$toolchain/rustdoc
fi
exec cargo "$@"
