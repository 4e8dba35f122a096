# shellcheck shell=bash
# Outages and recovery of pools with 12 data chunks of 16.

: "${work:?}" "${files:?}" "${profile:?}" "${stripe:?}" "${osd_count:?}"

try_losses() {
    make_pool objects 1 "${profile[@]}"
    expect "Ceph's default" "$(ceph osd pool get objects min_size)" "min_size: 13"
    set_min_size objects 14
    fill objects
    compare_all objects
    deep_scrub objects
    pass "14 objects of 0 bytes to 9 MB come back whole, and a deep scrub is clean"

    lose objects peered 0 1 2
    set_min_size objects 13
    compare_all objects
    restore objects
    pass "three OSDs of the first group down: paused at min_size 14, whole at 13"

    quietly ceph osd pool set objects fast_read 1
    lose objects ^active 8 11 14
    compare_all objects
    restore objects
    compare_all objects
    quietly ceph osd pool set objects fast_read 0
    pass "three OSDs of the second group down: whole, also from whichever chunks arrive first"

    set_min_size objects 12
    lose objects ^active 1 2 8 9
    compare_all objects
    restore objects
    pass "two OSDs of each group down: whole at min_size 12"

    lose objects 'down|incomplete' 1 2 3 4
    local status=0
    patience=5 client compare objects "$files/objects" || status=$?
    expect "the status of a read that is given up" $status 124
    restore objects
    compare_all objects
    pass "four OSDs of one group down: reads wait, no OSD aborts, and all is whole afterwards"

    local chunk
    for chunk in 1 2; do
        quietly ceph --admin-daemon "$work/osd.$(osds_at objects "$chunk").asok" \
            injectdataerr objects random-1000003 "$chunk"
    done
    compare_all objects
    wait_for "the read error to be logged" grep -q 'Error -5 reading object' "$work/cluster.log"
    pass "a read that meets two bad disks plans again and is whole"
    remove_pool objects
}

# Four hosts of four OSDs, in a CRUSH tree of their own. Ceph gives each a run of four chunks.
try_hosts() {
    if (($(ceph_major) < 20)); then
        echo "NOT RUN: several chunks on a host, since the rule for that needs Ceph 20"
        return
    fi
    local id host pool
    local keys=(crush-root=large crush-num-failure-domains=4 crush-osds-per-failure-domain=4)
    for id in {0..15}; do quietly ceph osd crush add "osd.$id" 1 root=large "host=large$((id / 4))"; done
    make_pool exposed 4 "${profile[@]}" "${keys[@]}" chunk-order=ascending
    make_pool hosts 4 "${profile[@]}" "${keys[@]}"
    expect "the order" "$(profile_value hosts chunk-order)" interleaved
    for pool in exposed hosts; do
        set_min_size $pool 12
        fill $pool
    done
    read_ranges hosts
    for host in {0..3}; do
        mapfile -t lost < <(seq $((4 * host)) $((4 * host + 3)))
        stop_osds "${lost[@]}"
        wait_state exposed 'down|incomplete' 4
        wait_state hosts ^active 4
        compare_all hosts
        read_ranges hosts
        restore hosts
        wait_clean exposed
    done
    pass "in the ascending order, each of four hosts takes every placement group down with it"
    pass "interleaved, every object and range is whole with each of the four hosts down"
    for pool in exposed hosts; do remove_pool $pool; done
}

try_racks() {
    ceph osd getcrushmap -o "$work/map" 2>/dev/null
    add_rack_rule "$work/map" "$work/racks"
    quietly ceph osd setcrushmap -i "$work/racks"
    make_pool racks 1 "${profile[@]}"
    fill racks
    quietly ceph osd pool set racks crush_rule curvelrc_racks
    wait_for "each group to move to a rack" pg_stats racks \
        '.[0].acting | map(. % 2) | join("") | test("^(0{8}1{8}|1{8}0{8})$")'
    wait_clean racks
    compare_all racks
    lose racks 'down|incomplete' {0..7}
    restore racks
    compare_all racks
    pass "the manual's rule moves each group to a rack; the pool is down while a rack is"
    remove_pool racks
}

# try_recovery POOL READS PROFILE...: recovery reads READS bytes for each lost one, within 1%.
try_recovery() {
    local pool=$1 reads=$2 object victim survivors held lost_bytes before read_bytes
    make_pool "$pool" 8 "${@:3}"
    mkdir -p "$files/$pool"
    for object in {1..24}; do random_file "$files/$pool/$object" $((128 * stripe)); done
    put_all "$pool"
    wait_for "the size of $pool" pg_stats "$pool" \
        "map(.stat_sum.num_bytes) | add == $((24 * 128 * stripe))"

    victim=$(osds_at "$pool" 3)
    mapfile -t survivors < <(seq 0 $((osd_count - 1)) | grep -vx "$victim")
    held=$(pg_stats "$pool" "map(select(any(.up[]; . == $victim)))")
    lost_bytes=$(jq 'map(.stat_sum.num_bytes) | add / 12' <<<"$held")
    stop_osds "$victim"
    wait_for "$pool to miss osd.$victim" pg_stats "$pool" "all(.[].up[]; . != $victim)"
    wipe_osd "$victim"
    # Hold recovery back while the others read out the cluster's maps for the empty OSD.
    quietly ceph osd set norecover
    quietly ceph osd set nobackfill
    start_osds "$victim"
    wait_state "$pool" ^active 0
    before=$(bytes_read "${survivors[@]}")
    quietly ceph osd unset nobackfill
    quietly ceph osd unset norecover
    wait_clean "$pool"
    read_bytes=$(($(bytes_read "${survivors[@]}") - before))

    local ratio report
    ratio=$(jq -n "$read_bytes / $lost_bytes * 1000 | round / 1000")
    report="$pool: recovery read $read_bytes bytes for $lost_bytes lost, $ratio for each"
    ((read_bytes >= reads * lost_bytes && read_bytes * 100 <= reads * lost_bytes * 101)) ||
        fail "$report, not $reads"
    deep_scrub "$pool"
    compare_all "$pool"
    pass "$report"
    remove_pool "$pool"
}
