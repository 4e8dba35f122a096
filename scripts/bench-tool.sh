#!/usr/bin/env bash
# Times `curvelrc encode` beside `cp` on a memory file system, and measures peak memory at that
# size and at ten times it. Fails if encoding takes over twice the copy, or memory reaches 128 MiB.
#
# Usage: scripts/bench-tool.sh [MIB]     default: 2048
#   MEMORY_DIR  a memory file system with room for 2.4 times the size (default: /dev/shm)
#   DISK_DIR    a folder with room for 14 times the size (default: /var/tmp)
#   CURVELRC    the tool (default: a release build of this tree)
# Needs GNU coreutils and GNU time.
set -euo pipefail
export LC_ALL=C

mib=${1:-2048}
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

[[ $mib =~ ^[1-9][0-9]*$ ]] || fail "the size must be a number of MiB, not '$mib'"
env time --version >/dev/null 2>&1 || fail "GNU time is not installed"
memory_dir=${MEMORY_DIR:-/dev/shm}
disk_dir=${DISK_DIR:-/var/tmp}
[[ $(stat -f -c %T "$memory_dir") == tmpfs ]] || fail "$memory_dir is no memory file system"
needed=$((mib * 24 / 10))
need_room "$memory_dir" "$needed"
need_room "$disk_dir" $((mib * 14))
available=$(awk '/^MemAvailable:/ { print int($2 / 1024) }' /proc/meminfo)
((available > needed)) || fail "$available MiB of memory are available, and $needed are needed"

tool=${CURVELRC:-}
if [[ -z $tool ]]; then
    cd "$(dirname "$0")/.."
    cargo build --release --bin curvelrc
    tool=${CARGO_TARGET_DIR:-target}/release/curvelrc
fi

memory=$(mktemp -d -p "$memory_dir")
disk=$(mktemp -d -p "$disk_dir")
trap 'rm -rf "$memory" "$disk"' EXIT

echo "$(sed -n '/^model name/ { s/.*: //p; q }' /proc/cpuinfo), $(nproc) cores, $(uname -sr)"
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

((missed == 0)) || echo "bench-tool: a target was missed" >&2
exit "$missed"
