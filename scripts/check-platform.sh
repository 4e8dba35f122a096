#!/usr/bin/env bash
# Builds for another platform by the Makefile's own rules, and runs what can run here.
#
#     scripts/check-platform.sh i686 | s390x | windows | macos
#
# .ci/run lists the Debian packages that this needs.
set -euo pipefail
cd "$(dirname "$0")/.."

checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# What is checked does not depend on the optimiser, so it does little.
export CARGO_PROFILE_RELEASE_OPT_LEVEL=1 CARGO_TARGET_DIR=target/cross

die() {
    echo "$1" >&2
    exit 1
}

cross_make() { scripts/cross-rust.sh make --no-print-directory RUST_TARGET="$target" "$@"; }

# Sets one of cargo's options for the target.
configure() {
    local name=${target//-/_}
    export "CARGO_TARGET_${name^^}_$1=$2"
}

# Compares the names on standard input with the header's functions.
expect_exports() {
    diff -u --label header <(grep -oE '\bclrc_\w+\(' include/curvelrc.h | tr -d '(' | sort -u) \
        --label exported <(sort)
}

# The tool reads the frozen shard files, and writes a lost folder of them again, byte for byte.
check_frozen_files() {
    local vectors=$checkout/tests/vectors tool=("$@" "$checkout/target/c-$target/curvelrc") lost
    cd "$work"
    cp -r "$vectors/shards" .
    "${tool[@]}" verify shards/{0..3}
    python3 -c 'open("content", "wb").write(bytes((at * at // 7 + at) % 256 for at in range(7001)))'
    for lost in 0 1 2 3; do
        rm shards/$lost/*
        "${tool[@]}" decode shards/{0..3} --out - | cmp - content
        "${tool[@]}" repair shards/{0..3}
        diff -r shards "$vectors/shards"
    done
    "${tool[@]}" verify "$vectors/shards-version-2"
    "${tool[@]}" encode "$checkout/Cargo.lock" --out new
    "${tool[@]}" decode new --out - | cmp - "$checkout/Cargo.lock"
}

# check_linux CPU RUNNER...
check_linux() {
    local tools=$1-linux-gnu
    target=$1-unknown-linux-gnu
    shift
    configure LINKER "$tools-gcc"
    cross_make all demo test-c CARGO='cargo -Zbuild-std' RUNNER="$*" \
        CC="$tools-gcc" LD="$tools-ld" OBJCOPY="$tools-objcopy" AR="$tools-ar"
    "$tools-nm" --dynamic --defined-only --just-symbols "target/c-$target/libcurvelrc.so" | expect_exports
    check_frozen_files "$@"
}

check_windows() {
    target=x86_64-pc-windows-gnu
    local cc=x86_64-w64-mingw32-gcc build=target/c-$target said
    # Wine's prefix links to the root of the file system, so cargo must not find it in the checkout.
    export WINEPREFIX=$work/wine WINEDEBUG=-all WINEPATH="$work;$checkout/$build"
    trap 'wineserver --wait; rm -rf "$work"' EXIT
    $cc -Wall -Wextra -Werror -shared c_tests/windows/bcryptprimitives.c -ladvapi32 \
        -o "$work/bcryptprimitives.dll"
    local options=(CARGO='cargo -Zbuild-std' CC="$cc" RUNNER=wine LDFLAGS=-static)
    # The demo has the archive, and the tests have the DLL.
    cross_make "${options[@]}" all demo
    cross_make "${options[@]}" test-c TEST_LIB=$build/libcurvelrc.dll.a
    llvm-readobj-22 --coff-exports $build/curvelrc.dll | awk '$1 == "Name:" { print $2 }' | expect_exports
    said=$(wine $build/curvelrc.exe 2>&1) && die "the tool claims to work on Windows"
    [[ $said == *"needs Unix"* ]] || die "on Windows the tool says: $said"
}

# Prints a folder that serves as Apple's SDK. Zig's package has the headers and the list of symbols.
macos_sdk() {
    local sdk=${XDG_CACHE_HOME:-$HOME/.cache}/curvelrc/macos-sdk libc=$work/zig/ziglang/lib/libc name
    if [[ ! -d $sdk ]]; then
        python3 -m venv "$work/venv"
        "$work/venv/bin/pip" install --quiet --no-compile --target "$work/zig" ziglang==0.15.2 >&2
        mkdir -p "$work/sdk/usr/lib"
        cp -r "$libc/include/any-macos-any" "$work/sdk/usr/include"
        for name in System c m pthread dl iconv; do
            cp "$libc/darwin/libSystem.tbd" "$work/sdk/usr/lib/lib$name.tbd"
        done
        mv "$work/sdk" "$sdk"
    fi
    echo "$sdk"
}

check_macos() {
    target=$1-apple-darwin
    local build=target/c-$target prefix=$work/$1 flags program loads
    local cc=(clang "--target=$1-apple-macos11" -isysroot "$SDKROOT")
    local link=(-fuse-ld=lld -B/usr/lib/llvm-22/bin)
    configure LINKER ld64.lld-22
    configure RUSTFLAGS -Clinker-flavor=ld64.lld
    TARGET_CC="${cc[*]}" TARGET_AR=llvm-ar-22 cross_make install "$build"/{demo,tests/c_tests} \
        CC="${cc[*]}" LDFLAGS="${link[*]}" PREFIX="$prefix"
    llvm-nm-22 --extern-only --defined-only --just-symbol-name "$prefix/lib/libcurvelrc.dylib" |
        sed 's/^_//' | expect_exports

    read -ra flags < <(PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig pkg-config --cflags --libs curvelrc)
    "${cc[@]}" "${link[@]}" examples/demo.c "${flags[@]}" -o "$prefix/by-pkg-config"
    cat >"$prefix/CMakeLists.txt" <<CMAKE
cmake_minimum_required(VERSION 3.16)
project(demo C)
find_package(curvelrc 1.3 REQUIRED)
add_executable(by-cmake "$checkout/examples/demo.c")
target_link_libraries(by-cmake PRIVATE curvelrc::curvelrc)
CMAKE
    # CMake asks this program for the version of macOS.
    printf '#!/bin/sh\necho 11.0\n' >"$work/sw_vers" && chmod +x "$work/sw_vers"
    PATH=$work:$PATH CC="${cc[*]}" LDFLAGS="${link[*]}" cmake -S "$prefix" -B "$prefix" -DCMAKE_SYSTEM_NAME=Darwin \
        -DCMAKE_PREFIX_PATH="$prefix" >/dev/null
    cmake --build "$prefix" >/dev/null
    for program in "$prefix"/by-{pkg-config,cmake}; do
        loads=$(llvm-otool-22 -l "$program")
        [[ $loads == *"name @rpath/libcurvelrc.1.dylib "* && $loads == *"path $prefix/lib "* ]] ||
            die "$program would not find the library"
    done
    cross_make uninstall PREFIX="$prefix" >/dev/null
    [[ -z $(find "$prefix"/{bin,lib,include} ! -type d) ]] || die "make uninstall left files"
    echo "Linked for $target, and not run."
}

case ${1:-} in
i686) check_linux i686 /usr/i686-linux-gnu/lib/ld-linux.so.2 --library-path /usr/i686-linux-gnu/lib ;;
s390x) check_linux s390x qemu-s390x -L /usr/s390x-linux-gnu ;;
windows) check_windows ;;
macos)
    SDKROOT=$(macos_sdk)
    export SDKROOT MACOSX_DEPLOYMENT_TARGET=11.0
    check_macos aarch64
    check_macos x86_64
    ;;
*) die "usage: scripts/check-platform.sh i686 | s390x | windows | macos" ;;
esac
