#!/usr/bin/env bash
# Holds the Rust API to that of the last release, with cargo-semver-checks.
set -euo pipefail
cd "$(dirname "$0")/.."

# Making a release sets this to its commit.
last_release=455f3ef
version=0.47.0
folder=${XDG_CACHE_HOME:-$HOME/.cache}/curvelrc/semver-checks-$version

if [[ ! -x $folder/bin/cargo-semver-checks ]]; then
    CARGO_PROFILE_DEV_DEBUG=false \
        cargo install --quiet --debug --locked --root "$folder" cargo-semver-checks@$version
fi
CARGO_TARGET_DIR=target/rust-api "$folder/bin/cargo-semver-checks" semver-checks \
    --baseline-rev $last_release --release-type minor --only-explicit-features
