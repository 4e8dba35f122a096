#!/bin/bash
# The plugin on a real cluster. Usage: trial.sh BUILD_FOLDER

here=$(dirname "$0")
# shellcheck source=integrations/ceph/tests/common.sh
source "$here/common.sh"
# shellcheck source=integrations/ceph/tests/cluster.sh
source "$here/cluster.sh"

readonly profile=(plugin=curvelrc k=12 groups=2 global=2)
readonly stripe=$((12 * 4096))
readonly files=$work/files

# Each pool's objects have their true contents in $files/POOL.
put_all() {
    local file
    for file in "$files/$1"/*; do rados -p "$1" put "${file##*/}" "$file"; done
}

compare_all() {
    local file
    for file in "$files/$1"/*; do
        rm -f "$files/got"
        rados -p "$1" get "${file##*/}" "$files/got" || fail "cannot read ${file##*/} from $1"
        cmp "$file" "$files/got" || fail "${file##*/} came back changed from $1"
    done
}

fill() {
    local size
    mkdir -p "$files/$1"
    for size in 0 1 4095 4096 4097 $((stripe - 1)) $stripe $((stripe + 1)) 1000003 9000001; do
        random_file "$files/$1/random-$size" "$size"
    done
    cp "$here/../../../LICENSE-APACHE" "$here/../erasure_code.cpp" "$BASH" "$(type -P rados)" "$files/$1"
    put_all "$1"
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

deep_scrub() {
    local before pg
    before=$(pg_stats "$1" 'map(.last_deep_scrub_stamp) | max')
    for pg in $(pg_stats "$1" '.[].pgid'); do quietly ceph pg deep-scrub "$pg"; done
    wait_for "a deep scrub of $1" pg_stats "$1" "all(.last_deep_scrub_stamp > \"$before\")"
    expect "scrub errors in $1" "$(pg_stats "$1" 'map(.stat_sum.num_scrub_errors) | add')" 0
    wait_clean "$1"
}

try_profiles() {
    local set=(ceph osd erasure-code-profile set bad plugin=curvelrc)
    refused "names no code" "${set[@]}"
    refused "unknown key 'globals'" "${set[@]}" k=12 groups=2 globals=2
    refused "not a whole number" "${set[@]}" k=-1 groups=2 global=2
    refused "groups" "${set[@]}" k=12 groups=0 global=2
    refused "Ceph allows 127" "${set[@]}" k=200 groups=4 global=4
    refused "Ceph allows 127" "${set[@]}" spec=tamo-barg:q=65536,r=511,fibres=8,k=2000
    refused "4 parity chunks" "${set[@]}" k=12 groups=2 global=2 m=2
    refused "raptor" "${set[@]}" spec=raptor:k=12
    refused "cannot store bytes" "${set[@]}" 'spec=curve:q=9,A=y^4,B=x^3+x,k=6'
    refused "stripe_unit" "${set[@]}" k=12 groups=2 global=2 stripe_unit=0
    expect "stored profiles" "$(ceph osd erasure-code-profile ls)" default
    pass "the monitor refuses bad profiles with the cause"

    local create=(ceph osd pool create placed 1 1 erasure placed)
    set=(ceph osd erasure-code-profile set placed "${profile[@]}" --force)
    if (($(ceph-osd --version | cut -d' ' -f3 | cut -d. -f1) > 16)); then
        set+=(--yes-i-really-mean-it)
    fi
    "${set[@]}" crush-root=nowhere
    refused nowhere "${create[@]}"
    refused shelf "${set[@]}" crush-failure-domain=shelf
    "${set[@]}" crush-device-class=tape
    refused tape "${create[@]}"
    quietly ceph osd crush rm-device-class all
    quietly ceph osd crush set-device-class tape all
    "${set[@]}" crush-device-class=tape crush-failure-domain=rack
    quietly ceph osd crush rule create-erasure placed placed
    expect "the rule" "$(ceph osd crush rule dump placed |
        jq -r '[.steps[] | .item_name // .type // empty] | join(" ")')" "default~tape rack"
    quietly ceph osd crush rule rm placed
    pass "crush-root, crush-failure-domain and crush-device-class reach the rule"

    ceph osd erasure-code-profile set wide plugin=curvelrc k=24 groups=3 global=3
    quietly ceph osd pool create wide 1 1 erasure wide
    expect "the pool's size" "$(ceph osd pool get wide size)" "size: 30"
    remove_pool wide
    pass "a pool may have more than 20 chunks"
}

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
    patience=5 rados -p objects get random-1 "$files/got" || status=$?
    expect "the status of a read that is given up" $status 124
    restore objects
    compare_all objects
    pass "four OSDs of one group down: reads wait, no OSD aborts, and all is whole afterwards"

    local chunk
    for chunk in 1 2; do
        quietly ceph daemon "$work/osd.$(osds_at objects "$chunk").asok" \
            injectdataerr objects random-1000003 "$chunk"
    done
    compare_all objects
    wait_for "the read error to be logged" grep -q 'Error -5 reading object' "$work/cluster.log"
    pass "a read that meets two bad disks plans again and is whole"
    remove_pool objects
}

# overwrite OFFSET:LENGTH...
overwrite() {
    local range
    for range; do
        random_file "$files/patch" "${range#*:}"
        rados -p blocks put image "$files/patch" --offset "${range%:*}"
        dd if="$files/patch" of="$files/blocks/image" seek="${range%:*}" oflag=seek_bytes \
            conv=notrunc status=none
    done
    compare_all blocks
}

try_overwrites() {
    make_pool blocks 1 "${profile[@]}"
    quietly ceph osd pool set blocks allow_ec_overwrites true
    mkdir -p "$files/blocks"
    random_file "$files/blocks/image" 1000000
    put_all blocks
    overwrite 1:1 4090:12 $((stripe - 5)):10 100000:300000 999990:5000 1200000:77
    lose blocks ^active 0 5 12
    overwrite 7:3 20000:4096 $((3 * stripe - 1)):$((stripe + 2))
    restore blocks
    deep_scrub blocks
    # A pool with overwrites keeps no checksums that a scrub could compare, so read through parity.
    lose blocks ^active 1 2 3
    compare_all blocks
    restore blocks
    pass "partial overwrites, also with three OSDs down, are whole; a deep scrub is clean"
    remove_pool blocks
}

# A field whose symbols straddle bytes, for which the plugin chooses the stripe unit.
try_curve() {
    make_pool curve 1 plugin=curvelrc 'spec=curve:q=64,A=y^3,B=x^8+x,fibres=2,k=12'
    fill curve
    lose curve ^active 0 9
    compare_all curve
    restore curve
    deep_scrub curve
    pass "a curve over GF(64) is whole with two OSDs down"
    remove_pool curve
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

ceph-osd --version
gather_plugins "${1:?usage: trial.sh BUILD_FOLDER}"
start_cluster
expect "the addresses" "$(listening_addresses)" 127.0.0.1
pass "a monitor, a manager and $osd_count OSDs run on 127.0.0.1"
try_profiles
try_losses
try_overwrites
try_curve
try_racks
try_recovery curvelrc 7 "${profile[@]}"
try_recovery isa 12 plugin=isa k=12 m=4
check_daemons
pass "no daemon ended unasked"
finish
