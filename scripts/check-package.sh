#!/usr/bin/env bash
# Packages the crate, and installs the tool from that package and from the last commit by its git
# URL. Checks that a user of the library alone gets none of the tool's dependencies.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

dependencies=$(cargo tree --locked --no-default-features --edges no-dev --depth 1 --prefix none \
    --target x86_64-unknown-linux-gnu | awk 'NR > 1 { print $1 }')
diff -u --label expected <(printf '%s\n' bytemuck cpufeatures libc once_cell) \
    --label 'without default features' <(echo "$dependencies")
by_default=$(cargo tree --locked --edges no-dev --depth 1 --prefix none)
if grep -w cbindgen <<<"$by_default"; then
    echo "the default features must not build cbindgen" >&2
    exit 1
fi

# What is checked is the set of files, so the three builds are unoptimised and share a folder.
export CARGO_TARGET_DIR=$PWD/target/package-check CARGO_INCREMENTAL=0
quick=(--locked --quiet --config profile.dev.opt-level=0 --config profile.dev.debug=false
    --config 'profile.dev.package."*".opt-level=0')
id=$(cargo pkgid)
package=curvelrc-${id##*[#@]}

cargo package --allow-dirty "${quick[@]}"
tar -xzf "$CARGO_TARGET_DIR/package/$package.crate" -C "$work"
cargo install --debug "${quick[@]}" --root "$work/package" --path "$work/$package"
cargo install --debug "${quick[@]}" --root "$work/git" --git "file://$PWD" \
    --rev "$(git rev-parse HEAD)" curvelrc

for source in package git; do
    "$work/$source/bin/curvelrc" encode Cargo.toml --out "$work/$source/shards" >/dev/null
    "$work/$source/bin/curvelrc" decode "$work/$source/shards" --out "$work/$source/copy" >/dev/null
    cmp Cargo.toml "$work/$source/copy"
    echo "the tool installed from $source encodes and decodes"
done
