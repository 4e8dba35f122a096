#!/usr/bin/env bash
# Unpacks Debian's Rust compiler, with its standard library for aarch64 and as source, into a cache
# folder, and prints the folder. It holds `rustc` and `rustdoc` to put in RUSTC and RUSTDOC.
# This serves machines where rustup cannot add a target or a component. It needs libllvm22.
set -euo pipefail

folder=${XDG_CACHE_HOME:-$HOME/.cache}/curvelrc/debian-rust

unpack() {
    mkdir -p "$work/lists/partial" "$work/root"
    cd "$work"
    # Private lists keep the foreign architecture out of the system's.
    local apt=(-q -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work" -o "APT::Sandbox::User=$(id -un)"
        -o APT::Architectures::=amd64 -o APT::Architectures::=arm64)
    apt-get "${apt[@]}" update
    apt-get "${apt[@]}" download rustc-web rust-web-src libstd-rust-web-dev:{amd64,arm64}
    apt-get "${apt[@]}" download \
        "$(dpkg-deb --field libstd-rust-web-dev_*_amd64.deb Depends | grep -oE 'libstd-rust-web-1\.[0-9]+')"
    printf '%s\n' ./*.deb | xargs -P 2 -I {} dpkg-deb --extract {} root

    cat >root/rustc <<'WRAPPER'
#!/bin/sh
usr=$(dirname "$0")/usr
LD_LIBRARY_PATH=$usr/lib/x86_64-linux-gnu exec "$usr/bin/$(basename "$0")" --sysroot "$usr" "$@"
WRAPPER
    chmod +x root/rustc
    cp root/rustc root/rustdoc
    root/rustc --version
    mv root "$folder"
}

mkdir -p "$(dirname "$folder")"
exec 9>"$folder.lock"
flock 9
if [[ ! -d $folder ]]; then
    work=$(mktemp -d "$folder.XXXXXX")
    trap 'rm -rf "$work"' EXIT
    unpack >&2
fi
echo "$folder"
