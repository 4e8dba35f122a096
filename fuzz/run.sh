#!/usr/bin/env bash
# Runs each fuzz target for SECONDS under AddressSanitizer, two at a time, and prints its count of
# executions. It needs clang and `cargo install cargo-fuzz`.
#
# Inputs gather in fuzz/corpus/TARGET from run to run. Logs, and any input that fails, go to
# fuzz/artifacts/TARGET.
set -euo pipefail
cd "$(dirname "$0")"

all=(round_trip)
for source in fuzz_targets/*.rs; do
    all+=("$(basename "$source" .rs)")
done

usage() {
    echo "$1" >&2
    echo "usage: fuzz/run.sh SECONDS [TARGET...]    targets: ${all[*]}" >&2
    exit 2
}

[[ ${1:-} =~ ^[1-9][0-9]*$ ]] || usage "give the seconds for each target, as a whole number above 0"
seconds=$1
shift
targets=("$@")
[[ $# -gt 0 ]] || targets=("${all[@]}")
for target in "${targets[@]}"; do
    [[ " ${all[*]} " == *" $target "* ]] || usage "there is no target '$target'"
done
command -v cargo-fuzz >/dev/null || usage "cargo-fuzz is missing: run 'cargo install cargo-fuzz'"

# Lets stable Rust use the sanitizer.
export RUSTC_BOOTSTRAP=1
export CARGO_TARGET_DIR=$PWD/target
host=$(rustc --print host-tuple)
built=target/$host/release

build() {
    # Tracing each comparison would slow the reference several times over.
    local rust=(cargo fuzz build --fuzz-dir . --target "$host" --no-trace-compares
        --codegen-units 16 --debug-assertions --release)
    if [[ $1 != round_trip ]]; then
        "${rust[@]}" "$1"
        return
    fi
    # Any Rust target leaves an instrumented static library. It calls Rust's own sanitizer runtime,
    # which may be newer than clang's, so the harness is linked with that one.
    "${rust[@]}" spec
    local library runtime
    library=$(find "$built/deps" -name 'libcurvelrc*.a' -exec ls -t {} + | head -1)
    runtime=$(find "$(rustc --print target-libdir)" -name 'librustc-*_rt.asan.a')
    clang -std=c99 -Wall -Wextra -Werror -g -O1 -fsanitize=fuzzer-no-link,address -I ../include \
        -c round_trip.c -o "$built/round_trip.o"
    clang -fsanitize=fuzzer -fno-sanitize-link-runtime "$built/round_trip.o" "$library" \
        -Wl,--whole-archive "$runtime" -Wl,--no-whole-archive \
        "$(find "$built/build" -name libfuzzer.a | head -1)" \
        -lstdc++ -lpthread -ldl -lm -o "$built/round_trip"
}

# Starts the parser from the specs of the frozen vectors.
seed_specs() {
    local spec count=0
    while read -r spec _; do
        count=$((count + 1))
        printf %s "$spec" >"corpus/spec/vector-$count"
    done < <(grep -E '^[^#]' ../tests/vectors/parity.txt | grep -v m=3730)
}

run() {
    local target=$1 log=artifacts/$1/log verdict=ok
    # The entropic schedule costs more than these targets do. So does a search for leaks after each
    # input, which the plan cache sets off: leaks are still reported at the end.
    local options=(-max_total_time="$seconds" -timeout=120 -print_final_stats=1
        -len_control=0 -entropic=0 -detect_leaks=0 -artifact_prefix="artifacts/$target/")
    mkdir -p "corpus/$target" "artifacts/$target"
    [[ $target != spec ]] || seed_specs
    [[ $target != shard_file ]] || cp ../tests/vectors/shards/*/*.clrc corpus/shard_file
    [[ ! -f $target.dict ]] || options+=(-dict="$target.dict")
    "$built/$target" "${options[@]}" "corpus/$target" >"$log" 2>&1 || verdict="FAILED: see fuzz/$log"
    printf '%-12s %10s executions  %s\n' "$target" \
        "$(sed -n 's/^stat::number_of_executed_units: *//p' "$log")" "$verdict"
    [[ $verdict == ok ]]
}

for target in "${targets[@]}"; do
    build "$target"
done

status=0
for ((first = 0; first < ${#targets[@]}; first += 2)); do
    pair=()
    for target in "${targets[@]:first:2}"; do
        run "$target" &
        pair+=($!)
    done
    for job in "${pair[@]}"; do
        wait "$job" || status=1
    done
done
exit "$status"
