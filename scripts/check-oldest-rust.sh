#!/usr/bin/env bash
# Checks that the library and the tool compile with the `rust-version` of Cargo.toml.
#
# It needs that release of Rust, and takes the first of these:
#   1. the folder in OLDEST_RUST, which holds bin/cargo and bin/rustc;
#   2. rustup's toolchain of that version, if it is installed;
#   3. conda-forge's package, which micromamba installs into a cache folder the first time.
set -euo pipefail
cd "$(dirname "$0")/.."

version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/curvelrc/rust-$version

die() {
    printf '%s\n' "$@" >&2
    exit 1
}

from_rustup() {
    command -v rustup >/dev/null || return 0
    rustup toolchain list --verbose | awk -v start="^${version}[.-]" '$1 ~ start { print $NF; exit }'
}

folder=${OLDEST_RUST:-$(from_rustup)}
if [[ -z $folder ]]; then
    folder=$cache
    if [[ ! -x $folder/bin/cargo ]]; then
        command -v micromamba >/dev/null || die "This check needs Rust $version. Do one of these:" \
            "  run 'rustup toolchain install $version'" \
            "  install micromamba, with which this script fetches it from conda-forge" \
            "  set OLDEST_RUST to a folder that holds its bin/cargo and bin/rustc"
        micromamba create --yes --quiet --prefix "$folder" --channel conda-forge "rust=$version"
    fi
fi

export RUSTC=$folder/bin/rustc
[[ -x $RUSTC && $("$RUSTC" --version) == "rustc $version."* ]] || die "$RUSTC is not Rust $version"
"$folder/bin/cargo" check --locked --no-default-features --features cli --target-dir target/oldest-rust
echo "The library and the tool compile with $("$RUSTC" --version)."
