#!/usr/bin/env bash
# Runs a command with a Rust that can build for any target:
#
#     scripts/cross-rust.sh cargo check -Zbuild-std --target s390x-unknown-linux-gnu
#
# It is conda-forge's, which micromamba installs into a cache folder the first time. That has the
# standard library built for macOS and for MSVC, and as source for -Zbuild-std. CROSS_RUST names
# another folder with all that, such as one of rustup's.
set -euo pipefail

version=1.94.0
folder=${CROSS_RUST:-${XDG_CACHE_HOME:-$HOME/.cache}/curvelrc/cross-rust}

mkdir -p "$(dirname "$folder")"
{
    flock 9
    if [[ ! -x $folder/bin/cargo ]]; then
        command -v micromamba >/dev/null || { echo "install micromamba, or set CROSS_RUST" >&2 && exit 1; }
        micromamba create --yes --quiet --no-deps --prefix "$folder" --channel conda-forge \
            rust{,-src}=$version \
            rust-std-{x86_64-unknown-linux-gnu,{aarch64,x86_64}-apple-darwin,x86_64-pc-windows-msvc}=$version
    fi
} 9>"$folder.lock"

# RUSTC_BOOTSTRAP lets a stable compiler take the -Z flags.
PATH=$folder/bin:$PATH RUSTC=$folder/bin/rustc RUSTC_BOOTSTRAP=1 exec "$@"
