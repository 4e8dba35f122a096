#!/usr/bin/env bash
# The walk of docs/raw.md on a real SeaweedFS: it encodes a volume, we delete and damage shards and
# mend them with `curvelrc raw`, and it must then serve every object. Its servers listen on 127.0.0.1.
#
# Usage: scripts/check-seaweedfs.sh
#   CURVELRC  the tool (default: a debug build of this tree)
#   WEED      SeaweedFS (default: conda-forge's, which micromamba installs under target/)
# Needs curl.
set -euo pipefail
export LC_ALL=C no_proxy=127.0.0.1
cd "$(dirname "$0")/.."

target=${CARGO_TARGET_DIR:-target}
spec=rs:k=10,m=4,matrix=backblaze
objects=60
server=

fail() {
    echo "check-seaweedfs: $*" >&2
    exit 1
}

tool=${CURVELRC:-$target/debug/curvelrc}
# This is the build that `make test` leaves. `cargo build` would compile the library once more.
[[ -n ${CURVELRC:-} ]] || cargo test --locked --features header --test tool --no-run
weed=${WEED:-$target/seaweedfs/bin/weed}
if [[ -z ${WEED:-} && ! -x $weed ]]; then
    command -v micromamba >/dev/null || fail "install micromamba, or set WEED to SeaweedFS's program"
    micromamba create --yes --quiet --prefix "$(realpath -m "$target/seaweedfs")" \
        --override-channels --channel conda-forge seaweedfs=4.18
fi
tool=$(realpath "$(command -v "$tool")")
weed=$(realpath "$(command -v "$weed")")

stop_server() {
    [[ -n $server ]] || return 0
    kill "$server" 2>/dev/null || true
    wait "$server" || true
    server=
}

work=$(mktemp -d)
trap 'status=$?; stop_server; ((status == 0)) || tail -n 20 "$work/log" >&2; rm -rf "$work"' EXIT
cd "$work"
mkdir data master objects sound aside
touch log

# Four ports in a row that nothing uses: HTTP and gRPC, for the master and for the volume server.
is_free() { ! grep -qs ":$(printf %04X "$1") " /proc/net/tcp /proc/net/tcp6; }
port=$((20000 + RANDOM % 10000))
until is_free $port && is_free $((port + 1)) && is_free $((port + 2)) && is_free $((port + 3)); do
    port=$((port + 4))
done
master=127.0.0.1:$port
volume=127.0.0.1:$((port + 2))

get() { curl --fail --silent --max-time 20 "$@"; }

# Starts SeaweedFS, and waits until the master's picture of the cluster has the text $1.
start_server() {
    local deadline=$((SECONDS + 90))
    "$weed" server -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -dir=data -master.dir=master \
        -master.peers=none -master.port=$port -master.port.grpc=$((port + 1)) \
        -volume.port=$((port + 2)) -volume.port.grpc=$((port + 3)) \
        -master.volumeSizeLimitMB=100 -volume.minFreeSpace=0 -volume.preStopSeconds=0 >>log 2>&1 &
    server=$!
    until [[ $(get "$master/dir/status") == *"$1"* ]]; do
        kill -0 $server 2>/dev/null || fail "SeaweedFS has ended"
        ((SECONDS < deadline)) || fail "SeaweedFS did not report $1"
        sleep 0.2
    done
}

# Prints how many objects do not come back as they were stored.
count_bad_objects() {
    local object bad=0
    for object in objects/*; do
        get "$volume/${object#objects/}" | cmp -s - "$object" || bad=$((bad + 1))
    done
    echo $bad
}

# expect STATUS ARGUMENT...: runs `curvelrc raw`, and keeps what it prints in the file `said`.
expect() {
    local status=0
    "$tool" raw "${@:2}" >said 2>&1 || status=$?
    cat said
    ((status == $1)) || fail "raw $2 exited with $status, and not with $1"
}

said() { grep -qF -- "$1" said || fail "it did not say: $1"; }

# SeaweedFS deals a volume to the data shards by the MiB, so 24 MB give each some varied data.
start_server "$volume"
get "$master/vol/grow?count=1" >/dev/null
# A master that has just started turns requests away for a while.
for ((object = 0; object < objects; object++)); do
    id=$(get --retry 30 --retry-delay 1 "$master/dir/assign" | sed 's/.*"fid":"\([^"]*\)".*/\1/')
    head -c $((400000 + object)) /dev/urandom >"objects/$id"
    get --form "file=@\"objects/$id\"" "$volume/$id" >/dev/null
done
printf '%s\n' lock 'ec.encode -volumeId=1 -force' unlock | "$weed" shell -master="$master.$((port + 1))" >>log 2>&1
stop_server
shards=(data/1.ec{00..13})
[[ ! -e data/1.dat ]] || fail "SeaweedFS has kept the volume, and would not read the shards"
cp "${shards[@]}" sound

expect 0 identify --data 10 "${shards[@]}"
[[ $(<said) == "$spec" ]] || fail "that is not $spec"
expect 0 verify --code $spec "${shards[@]}"

dd if=/dev/urandom of=data/1.ec05 bs=4096 seek=100 count=2 conv=notrunc status=none
rm data/1.ec02 data/1.ec11
start_server '"EcShards":12'
(($(count_bad_objects) > 0)) || fail "SeaweedFS serves every object from damaged shards, so reading proves nothing"
stop_server

expect 1 verify --code $spec "${shards[@]}"
said "missing: shard 2, data/1.ec02"
said "corrupt: shard 5, data/1.ec05: bytes 409"
expect 3 repair --code $spec "${shards[@]}"
said "corruption in data/1.ec05"
mv data/1.ec05 aside
expect 3 repair --code rs:k=10,m=4 "${shards[@]}"
said "they fit $spec"
expect 0 repair --code $spec "${shards[@]}"
expect 0 verify --code $spec "${shards[@]}"

# Add local parities, and rebuild a data shard from its group alone.
expect 0 repair --code $spec,groups=2 "${shards[@]}" local/1.{0,1}
rm data/1.ec07
expect 0 repair --no-check --code $spec,groups=2 "${shards[@]}" local/1.{0,1}
said "read 5 files"

for shard in "${shards[@]}"; do
    cmp "$shard" "sound/${shard#data/}"
done
start_server '"EcShards":14'
bad=$(count_bad_objects)
((bad == 0)) || fail "$bad of $objects objects did not come back"
echo "SeaweedFS serves all $objects objects from the mended shards"
