# shellcheck shell=bash
# A throwaway Ceph cluster on 127.0.0.1: a monitor, a manager and 17 OSDs. Source it after
# common.sh. The daemons end with the script, however that ends.

: "${work:?source common.sh first}"
readonly osd_count=17
declare -A pids=()
# What goes before a daemon's command, and where it finds its plugins. An upgrade changes both.
launcher=()
plugins=$work/plugins

ceph() {
    timeout 120 ceph "$@"
}

# See client.cpp.
client() {
    timeout "${patience:-120}" "${client_program:?}" "$@"
}

# wait_for WHAT COMMAND...
wait_for() {
    local deadline=$((SECONDS + 180))
    until "${@:2}" >/dev/null 2>&1; do
        check_daemons
        if ((SECONDS > deadline)); then
            ceph pg ls >&2 || true
            fail "gave up waiting for $1"
        fi
        sleep 0.3
    done
}

# Fails if a daemon has ended that was not told to.
check_daemons() {
    local name
    for name in "${!pids[@]}"; do
        if ! kill -0 "${pids[$name]}" 2>/dev/null; then
            unset "pids[$name]"
            tail -n 40 "$work/$name.out" >&2
            fail "$name has ended"
        fi
    done
}

# Where the daemons listen, without the ports.
listening_addresses() {
    local IFS='|'
    ss -Hltnp | grep -E "pid=(${pids[*]})," | awk '{ sub(/:[0-9]+$/, "", $4); print $4 }' | sort -u
}

# start_daemon TYPE ID
start_daemon() {
    setpriv --pdeathsig KILL "${launcher[@]}" "ceph-$1" -f -i "$2" --erasure_code_dir="$plugins" \
        >>"$work/$1.$2.out" 2>&1 &
    pids[$1.$2]=$!
}

# kill_daemons NAME...: as a power cut would.
kill_daemons() {
    local name
    for name; do
        kill -KILL "${pids[$name]}" || true
        wait "${pids[$name]}" || true
        unset "pids[$name]"
    done 2>/dev/null
}

stop_cluster() {
    local status=$?
    kill_daemons "${!pids[@]}"
    if ((status == 0)); then
        rm -rf "$work"
    else
        rm -rf "$work/data" "$work/files"
        echo "The daemons' logs are in $work" >&2
    fi
}

# Above the ports of a real cluster, and below those that the kernel hands out.
free_port() {
    local port=$((20000 + RANDOM % 10000))
    while grep -qs "$(printf ':%04X ' "$port")" /proc/net/tcp /proc/net/tcp6; do
        port=$((port + 1))
    done
    echo "$port"
}

# write_config FSID MONITOR_ADDRESS
write_config() {
    cat >"$CEPH_CONF" <<END
[global]
fsid = $1
mon_host = $2
public_addr = 127.0.0.1
cluster_addr = 127.0.0.1
ms_bind_msgr1 = false
auth_cluster_required = none
auth_service_required = none
auth_client_required = none
keyring = /dev/null

run_dir = $work
crash_dir = $work/crash
admin_socket = $work/\$name.asok
log_file = $work/\$name.log
mon_cluster_log_file = $work/cluster.log
mon_data = $work/data/\$name
mgr_data = $work/data/\$name
osd_data = $work/data/\$name
# Without modules the manager opens no other port and calls nobody.
mgr_module_path = $work/data/no-modules

# Debian's Ceph 20 gives this as a relative path, and then finds no classes for RBD.
osd_class_dir = /usr/lib/$(g++ -print-multiarch)/rados-classes
osd_objectstore = bluestore
bluestore_block_create = true
bluestore_block_size = 2G
bluestore_debug_inject_read_err = true
osd_pool_default_pg_autoscale_mode = off
mon_allow_pool_delete = true
# For the headers of RBD images, which lie on an OSD that the trial leaves running.
osd_pool_default_size = 1
mon_data_avail_crit = 0

# Nothing but the trial may read or move chunks, and nothing should wait.
mon_osd_down_out_interval = 0
osd_scrub_min_interval = 604800
osd_deep_scrub_randomize_ratio = 0
osd_op_queue = wpq
osd_max_backfills = 8
osd_max_scrubs = 8
osd_recovery_sleep_hdd = 0
osd_heartbeat_interval = 1
osd_mon_report_interval = 1
paxos_propose_interval = 0.1
mgr_stats_period = 1
mgr_tick_period = 1
ms_async_op_threads = 1
osd_op_num_shards = 1

[client]
admin_socket = ""
log_file = ""
rbd_cache = false
END
    # Each OSD passes for a host, in one of two racks.
    local id
    for ((id = 0; id < osd_count; id++)); do
        echo "[osd.$id]"
        echo "crush_location = root=default rack=rack$((id % 2)) host=host$id"
    done >>"$CEPH_CONF"
}

osd_uuid() {
    printf '00000000-0000-4000-8000-%012d' $(($1 + 1))
}

# Gives an OSD that is not running an empty store.
wipe_osd() {
    rm -rf "$work/data/osd.$1"
    mkdir "$work/data/osd.$1"
    "${launcher[@]}" ceph-osd -i "$1" --mkfs --osd-uuid "$(osd_uuid "$1")" \
        --erasure_code_dir="$plugins" >>"$work/osd.$1.out" 2>&1 ||
        fail "no store for osd.$1: $(tail "$work/osd.$1.out")"
}

all_osds_up() {
    client mon '{"prefix": "osd stat", "format": "json"}' | jq -e ".num_up_osds == $osd_count"
}

start_osds() {
    local id
    for id; do start_daemon osd "$id"; done
    wait_for "the OSDs to start" all_osds_up
}

stop_osds() {
    check_daemons
    kill_daemons "${@/#/osd.}"
    client mon "$(jq -n '{prefix: "osd down", ids: $ARGS.positional}' --args "$@")"
}

start_monitor_and_manager() {
    start_daemon mon a
    patience=5 wait_for "the monitor" client mon '{"prefix": "mon stat"}'
    start_daemon mgr a
}

start_cluster() {
    local fsid address id makers=()
    fsid=$(</proc/sys/kernel/random/uuid)
    address="[v2:127.0.0.1:$(free_port)]"
    trap stop_cluster EXIT
    export CEPH_CONF=$work/ceph.conf
    mkdir -p "$work"/data/{mon.a,mgr.a,no-modules}
    write_config "$fsid" "$address"

    "${launcher[@]}" monmaptool --create --fsid "$fsid" --addv a "$address" "$work/monmap" >/dev/null
    "${launcher[@]}" ceph-mon -i a --mkfs --monmap "$work/monmap" >"$work/mon.a.out" 2>&1 ||
        fail "no store for the monitor: $(tail "$work/mon.a.out")"
    start_monitor_and_manager
    for ((id = 0; id < osd_count; id++)); do
        client mon "{\"prefix\": \"osd new\", \"uuid\": \"$(osd_uuid "$id")\", \"id\": $id}" \
            >/dev/null
        # Making a store is mostly waiting, so all are made at once.
        wipe_osd "$id" &
        makers[id]=$!
    done
    for id in "${!makers[@]}"; do wait "${makers[id]}"; done
    start_osds "${!makers[@]}"
}

# pg_stats POOL FILTER: a jq filter on the list of the pool's placement groups.
pg_stats() {
    client mgr "{\"prefix\": \"pg ls-by-pool\", \"poolstr\": \"$1\", \"format\": \"json\"}" |
        jq -er ".pg_stats | $2"
}

# wait_state POOL PATTERN ABSENT: until each placement group has a matching state, and lacks that
# many OSDs. The manager's view lags, and the count tells a fresh state from a stale one.
wait_state() {
    wait_for "$1 to be $2" pg_stats "$1" "length > 0 and all(
        (.state | test(\"$2\")) and ([.up[] | select(. >= $osd_count)] | length) == $3)"
}

wait_clean() {
    wait_state "$1" '^active.clean$' 0
}

# make_pool NAME PLACEMENT_GROUPS PROFILE...
make_pool() {
    ceph osd erasure-code-profile set "$1" "${@:3}"
    quietly ceph osd pool create "$1" "$2" "$2" erasure "$1"
    wait_clean "$1"
}

# Adds two rules. With `in_order`, chunk i of a pool lies on OSD i, so that one outage tries many
# pools in known ways. With `last_osd`, a replicated pool is out of the way of those outages.
add_fixed_rules() {
    local id
    ceph osd getcrushmap -o "$work/map" 2>/dev/null
    "${launcher[@]}" crushtool -d "$work/map" -o "$work/map.txt"
    {
        echo "rule in_order { id 90 type erasure min_size 1 max_size $osd_count"
        for ((id = 0; id < osd_count; id++)); do
            echo "step take host$id step choose indep 1 type osd step emit"
        done
        echo "}"
        echo "rule last_osd { id 91 type replicated min_size 1 max_size 1"
        echo "step take host$((osd_count - 1)) step choose firstn 1 type osd step emit }"
    } >>"$work/map.txt"
    quietly "${launcher[@]}" crushtool -c "$work/map.txt" -o "$work/map"
    quietly ceph osd setcrushmap -i "$work/map"
}

# make_ordered_pool NAME PROFILE...: one placement group by the rule `in_order`, with overwrites.
make_ordered_pool() {
    ceph osd erasure-code-profile set "$1" plugin=curvelrc "${@:2}"
    quietly ceph osd pool create "$1" 1 1 erasure "$1" in_order
    quietly ceph osd pool set "$1" allow_ec_overwrites true
}

remove_pool() {
    quietly ceph osd pool rm "$1" "$1" --yes-i-really-really-mean-it
}

# Ceph reports success on the error stream too.
quietly() {
    local message
    message=$("$@" 2>&1) || fail "$*: $message"
}

# osds_at POOL CHUNK...: who holds these chunks of the pool's first placement group.
osds_at() {
    local IFS=,
    pg_stats "$1" "[.[0].up[${*:2}]] | join(\" \")"
}

# bytes_read OSD...: how much these have read from their stores, cached or not.
bytes_read() {
    local id
    for id; do ceph --admin-daemon "$work/osd.$id.asok" perf dump bluestore; done |
        jq -es '[.[].bluestore | to_entries[] | select(.key | test("buffer_(hit|miss)_bytes$"))
                 | .value] | add'
}
