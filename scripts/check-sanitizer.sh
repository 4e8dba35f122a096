#!/usr/bin/env bash
# Runs the C tests with the library and the tests both instrumented, on x86-64 Linux.
#
#     scripts/check-sanitizer.sh address    every C and C++ test, with leak checks
#     scripts/check-sanitizer.sh thread     the tests of shared handles
set -euo pipefail
cd "$(dirname "$0")/.."

sanitizer=${1:-}
triple=x86_64-unknown-linux-gnu
build=target/sanitize-$sanitizer
cargo_flags=()
case $sanitizer in
address) runtime=asan ;;
thread)
    # Locks in an uninstrumented standard library would look like races, so it is rebuilt.
    runtime=tsan
    cargo_flags=(-Zbuild-std)
    if [[ ! -d $(rustc --print sysroot)/lib/rustlib/src/rust/library ]]; then
        RUSTC=$(scripts/debian-rust.sh)/rustc
        export RUSTC
    fi
    ;;
*)
    echo "usage: $0 address|thread" >&2
    exit 2
    ;;
esac

# RUSTC_BOOTSTRAP lets a stable compiler take the -Z flags. Optimising for size unrolls no kernel,
# which saves minutes of compiling.
RUSTC_BOOTSTRAP=1 RUSTFLAGS="-Zsanitizer=$sanitizer -Zexternal-clangrt" CARGO_INCREMENTAL=0 \
    cargo rustc --locked --lib --crate-type staticlib --no-default-features "${cargo_flags[@]}" \
    --config profile.dev.opt-level=1 --config 'profile.dev.package."*".opt-level=0' \
    --target $triple --target-dir "$build" -- -C opt-level=s -C lto=off -C debug-assertions=off

# The C compiler's own runtime may be too old for the code that rustc makes.
archive=$(echo "$(rustc --print target-libdir)"/librustc-*_rt.$runtime.a)
flags="-O1 -g -fsanitize=$sanitizer"
instrumented() {
    make -s TEST_BUILD="$build/c" TEST_LIB="$build/$triple/debug/libcurvelrc.a" REQUIRE_CXX=1 \
        TEST_RUNTIME="-rdynamic -Wl,--whole-archive $archive -Wl,--no-whole-archive" \
        CFLAGS="$flags" CXXFLAGS="$flags" "$@"
}

# reports FAULT WORDS: the sanitizer must catch this deliberate fault.
reports() {
    local output
    if output=$("$build/c/canary" "$1" 2>&1) || [[ $output != *"$2"* ]]; then
        printf '%s\n' "$output" "the sanitizer missed a deliberate $1" >&2
        exit 1
    fi
    echo "the sanitizer catches a deliberate $1"
}

export ASAN_OPTIONS=detect_leaks=1 TSAN_OPTIONS=halt_on_error=1
instrumented "$build/c/canary"
if [[ $sanitizer == address ]]; then
    reports overflow heap-buffer-overflow
    reports leak 'detected memory leaks'
    instrumented test-c test-cxx
else
    reports race 'data race'
    instrumented test-c ONLY=threads
fi
