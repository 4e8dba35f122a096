#!/usr/bin/env bash
# Times `curvelrc encode` beside `cp` on a memory file system, and measures peak memory at that
# size and at ten times it. Fails if encoding takes over twice the copy, or memory reaches 128 MiB.
#
# With --many, it times each command on a store of small files and on one ten times as large.
# Fails if that takes over 15 times as long, or 16 MiB more memory.
#
# Usage: scripts/bench-tool.sh [MIB]            default: 2048
#        scripts/bench-tool.sh --many [FILES]   default: 1000
#   MEMORY_DIR  a memory file system with room for 2.4 times the size (default: /dev/shm)
#   DISK_DIR    a folder with room for 14 times the size (default: /var/tmp)
#   CURVELRC    the tool (default: a release build of this tree)
# Needs GNU coreutils and GNU time.
set -euo pipefail
export LC_ALL=C

is_many=0
if [[ ${1:-} == --many ]]; then
    is_many=1
    shift
fi
size=${1:-$((is_many ? 1000 : 2048))}
rounds=5
missed=0

fail() {
    echo "bench-tool: $*" >&2
    exit 2
}

need_room() {
    local free
    free=$(df --output=avail -m "$1" | tail -n 1)
    ((free >= $2)) || fail "$1 has $((free)) MiB free, and $2 are needed"
}

seconds() {
    local start=$EPOCHREALTIME
    "$@" >/dev/null
    awk "BEGIN { printf \"%.3f\\n\", $EPOCHREALTIME - $start }"
}

median() {
    sort -n "$1" | sed -n "$(((rounds + 1) / 2))p"
}

# Encodes the file $2 into the folder $3, and decodes it with a shard lost.
peak_memory() {
    local encode decode
    env time -f %M -o "$memory/peak" "$tool" encode "$2" --name file --out "$3" >/dev/null
    encode=$(<"$memory/peak")
    rm "$3/file.00.clrc"
    env time -f %M -o "$memory/peak" "$tool" decode "$3" --out - | cmp - "$2"
    decode=$(<"$memory/peak")
    rm -r "$3"
    echo "peak memory at $1 MiB: encode $encode KiB, decode $decode KiB"
    ((encode < 128 * 1024 && decode < 128 * 1024)) || missed=1
}

one_large_file() {
    local mib=$size round copy encode
    head -c "${mib}M" /dev/urandom >"$memory/file"
    # Round 0 does not count: in a virtual machine, the first use of a page costs far more than the next.
    for ((round = 0; round <= rounds; round++)); do
        ((round > 1)) || rm -f "$memory"/*.times
        seconds cp "$memory/file" "$memory/copy" >>"$memory/copy.times"
        rm "$memory/copy"
        seconds "$tool" encode "$memory/file" --out "$memory/shards" >>"$memory/encode.times"
        rm -r "$memory/shards"
    done
    copy=$(median "$memory/copy.times")
    encode=$(median "$memory/encode.times")
    echo "cp, $mib MiB: $copy s, the median of $(xargs <"$memory/copy.times")"
    echo "encode, $mib MiB: $encode s, the median of $(xargs <"$memory/encode.times")"
    awk "BEGIN { r = $encode / $copy; printf \"ratio: %.2f\\n\", r; exit (r > 2) }" || missed=1

    peak_memory "$mib" "$memory/file" "$memory/shards"
    truncate -s "$((mib * 10))M" "$disk/file"
    peak_memory $((mib * 10)) "$disk/file" "$disk/shards"
}

# Runs the tool with the arguments from $2 on, and adds its seconds and KiB to the file $1.
measure() {
    env time -f '%e %M' -a -o "$1" "$tool" "${@:2}" >/dev/null 2>"$memory/errors" ||
        fail "$2 failed: $(tail -n 1 "$memory/errors")"
}

# Takes a store of $1 files of 4 KiB, on four folders, through the loss of one folder.
small_files() (
    mkdir "$memory/store"
    cd "$memory/store"
    head -c $(($1 * 4096)) /dev/urandom | split -b 4096 -d -a 7 - f
    measure "../encode.$1" encode f* --out a --out b --out c --out d
    measure "../list.$1" list a b c d
    rm -r b
    measure "../repair.$1" repair --all a b c d
    measure "../verify.$1" verify --all a b c d
    rm -r "$memory/store"
)

many_files() {
    local few=$size many=$((size * 10)) command
    small_files "$few"
    small_files "$many"
    for command in encode list repair verify; do
        paste "$memory/$command.$few" "$memory/$command.$many" | awk -v command="$command" \
            -v few="$few" -v many="$many" '{
                ratio = $3 / ($1 > 0 ? $1 : 0.01)
                printf "%s: %d files %.2f s, %.1f MiB; %d files %.2f s, %.1f MiB; %.1f times as long\n",
                    command, few, $1, $2 / 1024, many, $3, $4 / 1024, ratio
                exit (ratio > 15 || $4 - $2 > 16 * 1024)
            }' || missed=1
    done
}

[[ $size =~ ^[1-9][0-9]*$ ]] || fail "the size must be a number, not '$size'"
env time --version >/dev/null 2>&1 || fail "GNU time is not installed"
memory_dir=${MEMORY_DIR:-/dev/shm}
disk_dir=${DISK_DIR:-/var/tmp}
[[ $(stat -f -c %T "$memory_dir") == tmpfs ]] || fail "$memory_dir is no memory file system"
# A small file and its shards take 17 pages.
needed=$((is_many ? size * 10 * 17 / 256 + 1 : size * 24 / 10))
need_room "$memory_dir" "$needed"
((is_many)) || need_room "$disk_dir" $((size * 14))
available=$(awk '/^MemAvailable:/ { print int($2 / 1024) }' /proc/meminfo)
((available > needed)) || fail "$available MiB of memory are available, and $needed are needed"

tool=${CURVELRC:-}
if [[ -z $tool ]]; then
    cd "$(dirname "$0")/.."
    cargo build --release --bin curvelrc
    tool=${CARGO_TARGET_DIR:-target}/release/curvelrc
fi
tool=$(realpath "$(command -v "$tool")")

memory=$(mktemp -d -p "$memory_dir")
disk=$(mktemp -d -p "$disk_dir")
trap 'rm -rf "$memory" "$disk"' EXIT

echo "$(sed -n '/^model name/ { s/.*: //p; q }' /proc/cpuinfo), $(nproc) cores, $(uname -sr)"
if ((is_many)); then
    many_files
else
    one_large_file
fi

((missed == 0)) || echo "bench-tool: a target was missed" >&2
exit "$missed"
