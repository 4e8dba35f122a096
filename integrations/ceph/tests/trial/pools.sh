# shellcheck shell=bash
# What the parts of the trial do to a pool. Its objects have their true contents in $files/POOL.

: "${work:?source common.sh first}"
readonly files=$work/files
readonly unit=4096 stripe=$((12 * 4096))

put_all() {
    client put "$1" "$files/$1" || fail "cannot write to $1"
}

compare_all() {
    client compare "$1" "$files/$1" || fail "reading the objects of $1"
}

# The object `changing` is for `read_ranges` and `change`.
fill() {
    local size
    mkdir -p "$files/$1"
    for size in 0 1 4095 4096 4097 $((stripe - 1)) $stripe $((stripe + 1)) 1000003 9000001; do
        random_file "$files/$1/random-$size" "$size"
    done
    random_file "$files/$1/changing" 700001
    cp LICENSE-APACHE "$BASH" "$(type -P rados)" "$files/$1"
    put_all "$1"
}

# profile_value POOL KEY: from the stored profile, which has the pool's name.
profile_value() {
    client mon "{\"prefix\": \"osd erasure-code-profile get\", \"name\": \"$1\"}" |
        sed -n "s/^$2=//p"
}

chunk_size() {
    local size
    size=$(profile_value "$1" stripe_unit)
    echo "${size:-$unit}"
}

# read_ranges POOL...: adds the count of requests to $ranged_reads.
read_ranges() {
    local pool count
    for pool; do
        count=$(client ranges "$pool" "$files/$pool/changing" "$(profile_value "$pool" k)" \
            "$(chunk_size "$pool")") || fail "ranged reads of $pool"
        ranged_reads=$((${ranged_reads:-0} + count))
    done
}

# change SEED POOL...: overwrites, appends and truncation.
change() {
    local pool width
    for pool in "${@:2}"; do
        width=$(($(profile_value "$pool" k) * $(chunk_size "$pool")))
        client change "$pool" "$files/$pool/changing" $width "$1" ||
            fail "changing an object of $pool"
    done
}

set_min_size() {
    quietly ceph osd pool set "$1" min_size "$2"
}

# lose POOL STATE CHUNK...: stops the OSDs of these chunks, until `restore`.
lose() {
    read -ra lost < <(osds_at "$1" "${@:3}")
    stop_osds "${lost[@]}"
    wait_state "$1" "$2" "${#lost[@]}"
}

restore() {
    start_osds "${lost[@]}"
    wait_clean "$1"
}

# deep_scrub POOL...
deep_scrub() {
    local pool pg
    local -A before
    for pool; do
        before[$pool]=$(pg_stats "$pool" 'map(.last_deep_scrub_stamp) | max')
        for pg in $(pg_stats "$pool" '.[].pgid'); do
            client mgr "{\"prefix\": \"pg deep-scrub\", \"pgid\": \"$pg\"}"
        done
    done
    for pool; do
        wait_for "a deep scrub of $pool" pg_stats "$pool" \
            "all(.last_deep_scrub_stamp > \"${before[$pool]}\")"
        expect "scrub errors in $pool" \
            "$(pg_stats "$pool" 'map(.stat_sum.num_scrub_errors) | add')" 0
        wait_clean "$pool"
    done
}
