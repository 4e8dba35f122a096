# shellcheck shell=bash
# Ranged reads, changes and an RBD image. All the pools have chunk i on OSD i, so they go through
# the same two outages together.

: "${files:?}"
# The first release wrote `old`. The symbols of `curve` straddle bytes, `foreign` has chunks in no
# local group, and the groups of `matrix` are interleaved.
readonly ranged_pools=(equal unequal old)
readonly other_pools=(curve foreign matrix)
readonly all_pools=("${ranged_pools[@]}" "${other_pools[@]}")

make_workload_pools() {
    local pool
    make_ordered_pool equal k=12 groups=2 global=2
    make_ordered_pool unequal k=6 groups=3 global=2
    make_ordered_pool curve 'spec=curve:q=64,A=y^3,B=x^8+x,fibres=2,k=12'
    make_ordered_pool foreign spec=rs:k=10,m=4,matrix=backblaze,groups=2
    make_ordered_pool matrix spec=matrix:k=4,rows=01000100/00010001/01020408/01041040
    for pool in "${all_pools[@]}"; do
        [[ $pool == old ]] || fill "$pool"
    done
    quietly ceph osd pool create images 1 1 replicated last_osd
    client rbd-create images "$files/disk" unequal $((32 << 20)) || fail "making an RBD image"
}

# image rbd-write SEED, or image rbd-compare
image() {
    client "$1" images "$files/disk" "${@:2}" || fail "$1"
}

compare_everything() {
    local pool
    for pool in "${all_pools[@]}"; do compare_all "$pool"; done
    image rbd-compare
}

# outage OSD...: the stopped OSDs are gone from a fresh report, and not from a stale one.
outage() {
    local pool list="[${*/%/,} null]"
    stop_osds "$@"
    for pool in "${all_pools[@]}"; do
        wait_for "$pool to go on without OSDs $*" pg_stats "$pool" \
            "all((.state | test(\"^active.*undersized\")) and .up - $list == .up)"
    done
}

end_outage() {
    local pool
    start_osds "$@"
    for pool in "${all_pools[@]}"; do wait_clean "$pool"; done
}

try_workloads() {
    local pool ranged_reads=0
    make_workload_pools
    read_ranges "${ranged_pools[@]}"
    change 1 "${all_pools[@]}"
    image rbd-write 1
    compare_everything
    wait_for "the image's data to show in its data pool" pg_stats unequal \
        ".[0].stat_sum.num_objects >= $(find "$files/unequal" -type f | wc -l) + 8"

    outage 0 4 8
    read_ranges "${all_pools[@]}"
    quietly ceph osd pool set old fast_read 1
    read_ranges old
    quietly ceph osd pool set old fast_read 0
    pass "ranged reads: $ranged_reads requests, for equal and unequal groups and the old pool," \
        "healthy and with three OSDs down"

    change 2 "${all_pools[@]}"
    image rbd-write 2
    compare_everything
    wipe_osd 4
    end_outage 0 4 8
    deep_scrub "${all_pools[@]}"
    # A pool with overwrites keeps no checksums that a scrub could compare. So the recovered chunks
    # and the parity are proved by reading without three other OSDs.
    compare_everything
    outage 1 2 9
    compare_everything
    end_outage 1 2 9
    pass "overwrites, appends and truncation with three OSDs down, then recovery and a clean deep" \
        "scrub: ${all_pools[*]}"
    pass "an RBD image equals its local copy after random writes, and an OSD wiped and recovered"

    for pool in images "${all_pools[@]}"; do remove_pool "$pool"; done
}
