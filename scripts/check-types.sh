#!/usr/bin/env bash
# Type-checks the library and the tool for each platform of docs/install.md, with warnings denied,
# and the tests too where they should run.
set -euo pipefail
cd "$(dirname "$0")/.."

# Nothing is linked, so the dependencies that have C in them need no compiler for the target.
export RUSTFLAGS='-D warnings' TARGET_CC=true TARGET_AR=true

check() {
    scripts/cross-rust.sh cargo check --locked --target-dir target/types --features blake3/pure "$@"
}

check --lib --bins --tests --target={aarch64,x86_64}-apple-darwin
check --lib --bins --target=x86_64-pc-windows-msvc
check -Zbuild-std --lib --bins --tests --target={i686-unknown-linux-gnu,x86_64-unknown-freebsd}
check -Zbuild-std --lib --bins --target={powerpc64le,s390x,riscv64gc}-unknown-linux-gnu \
    --target={armv7-unknown-linux-gnueabihf,x86_64-unknown-linux-musl}
