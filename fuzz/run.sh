#!/usr/bin/env bash
# Builds the fuzz targets with AddressSanitizer, and runs each for SECONDS, two at a time or as
# many as FUZZ_JOBS says. It prints each one's runs, and the edges of the code that it reached. The
# total counts every edge in the program, also those of operations and back ends that the target
# has no way to. It needs clang.
#
#     fuzz/run.sh SECONDS [TARGET...]
#
# With FUZZ_RUNS=N it stops after N runs, and takes a fixed seed and none of the gathered inputs, so
# that each call makes the same runs.
#
# A target starts from seeds/TARGET.txt, which has an input on each line, in base 64. Inputs gather in
# fuzz/corpus/TARGET from run to run. Logs, and any input that fails, go to fuzz/artifacts/TARGET.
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
at_once=${FUZZ_JOBS:-2}
[[ $at_once =~ ^[1-9][0-9]*$ ]] || usage "FUZZ_JOBS must be a whole number above 0"
targets=("$@")
[[ $# -gt 0 ]] || targets=("${all[@]}")
for target in "${targets[@]}"; do
    [[ " ${all[*]} " == *" $target "* ]] || usage "there is no target '$target'"
done
command -v clang >/dev/null || usage "clang is missing: on Debian, run 'apt-get install clang'"

corpus=corpus
if [[ -n ${FUZZ_RUNS:-} ]]; then
    corpus=$(mktemp -d)
    trap 'rm -rf "$corpus"' EXIT
fi

host=$(rustc --print host-tuple)
built=target/$host/release

build_rust_targets() {
    # Only the code under test counts its edges. The reference would be several times slower for it,
    # and would lead the fuzzer astray.
    local counters='["-Cpasses=sancov-module"]' option flags='--cfg fuzzing -Zsanitizer=address'
    # That pass does nothing without these options, which do not reach build scripts.
    for option in level=3 inline-8bit-counters pc-table; do
        flags+=" -Cllvm-args=-sanitizer-coverage-$option"
    done
    # RUSTC_BOOTSTRAP lets a stable compiler take the -Z flags.
    RUSTC_BOOTSTRAP=1 RUSTFLAGS=$flags \
        cargo build --release --locked --bins --target "$host" --target-dir target \
        -Zprofile-rustflags --config "profile.release.package.curvelrc.rustflags=$counters" \
        --config "profile.release.package.curvelrc-fuzz.rustflags=$counters"
}

# The Rust targets leave an instrumented static library. It calls Rust's own sanitizer runtime,
# which may be newer than clang's, so the harness is linked with that one.
build_round_trip() {
    local library runtime
    library=$(find "$built/deps" -name 'libcurvelrc*.a' -exec ls -t {} + | head -1)
    runtime=$(find "$(rustc --print target-libdir)" -name 'librustc-*_rt.asan.a')
    clang -std=c99 -Wall -Wextra -Werror -g -O1 -fsanitize=fuzzer-no-link,address -I ../include \
        -c round_trip.c -o "$built/round_trip.o"
    clang "$built/round_trip.o" "$library" \
        -Wl,--whole-archive "$runtime" -Wl,--no-whole-archive \
        "$(find "$built/build" -name libfuzzer.a | head -1)" \
        -lstdc++ -lpthread -ldl -lm -o "$built/round_trip"
}

# Starts the parser from the specs of the frozen vectors.
seed_specs() {
    local spec count=0
    while read -r spec _; do
        count=$((count + 1))
        printf %s "$spec" >"$corpus/spec/vector-$count"
    done < <(grep -E '^[^#]' ../tests/vectors/parity.txt | grep -v m=3730)
}

seed() {
    local target=$1 line count=0
    case $target in
    spec) seed_specs ;;
    shard_file) cp ../tests/vectors/shards{/*,-version-2}/*.clrc "$corpus/shard_file" ;;
    *)
        while read -r line; do
            count=$((count + 1))
            base64 --decode <<<"$line" >"$corpus/$target/seed-$count"
        done <"seeds/$target.txt"
        ;;
    esac
}

# last LOG PATTERN: the number in the last match of the pattern.
last() { grep -oE "$2" "$1" | tail -1 | tr -cd 0-9; }

run() {
    local target=$1 log=artifacts/$1/log verdict=ok
    # The entropic schedule costs more than these targets do. So does a search for leaks after each
    # input, which the plan cache sets off: leaks are still reported at the end. Hundreds of codes
    # stay open, each with its cache of plans, so the usual limit on memory is too low.
    local options=(-max_total_time="$seconds" -timeout=120 -print_final_stats=1 -rss_limit_mb=6144
        -len_control=0 -entropic=0 -detect_leaks=0 -artifact_prefix="artifacts/$target/")
    # These inputs are scripts of choices, and a longer one would not be read to its end. Their loops
    # run any number of times, so counting that would keep every tenth input, and halve the speed.
    case $target in
    abi | circuits | recovery | scrubbing) options+=(-max_len=256 -use_counters=0 -reduce_inputs=0) ;;
    esac
    [[ ! -f $target.dict ]] || options+=(-dict="$target.dict")
    [[ -z ${FUZZ_RUNS:-} ]] || options+=(-runs="$FUZZ_RUNS" -seed=1)
    mkdir -p "$corpus/$target" "artifacts/$target"
    seed "$target"
    "$built/$target" "${options[@]}" "$corpus/$target" >"$log" 2>&1 || verdict="FAILED: see fuzz/$log"
    printf '%-11s %9s runs, %6s a second, %6s of %s edges  %s\n' "$target" \
        "$(last "$log" 'executed_units: +[0-9]+')" "$(last "$log" 'exec_per_sec: +[0-9]+')" \
        "$(last "$log" 'cov: [0-9]+')" "$(last "$log" '\([0-9]+ inline')" "$verdict"
    [[ $verdict == ok ]]
}

# Recording a stack for each allocation would take most of the time, and watching for the use of a
# local after its function has returned would take a third of the rest. To have both, set
# ASAN_OPTIONS yourself, or run a target on the failing input by hand.
export ASAN_OPTIONS=${ASAN_OPTIONS-malloc_context_size=0:quarantine_size_mb=16:detect_stack_use_after_return=0}

build_rust_targets
[[ " ${targets[*]} " != *" round_trip "* ]] || build_round_trip

status=0
for ((first = 0; first < ${#targets[@]}; first += at_once)); do
    batch=()
    for target in "${targets[@]:first:at_once}"; do
        run "$target" &
        batch+=($!)
    done
    for job in "${batch[@]}"; do
        wait "$job" || status=1
    done
done
exit "$status"
