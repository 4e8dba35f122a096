#!/bin/bash
# Tries the plugin without a cluster. Usage: check.sh BUILD_FOLDER

# shellcheck source=integrations/ceph/tests/common.sh
source "$(dirname "$0")/common.sh"
gather_plugins "${1:?usage: check.sh BUILD_FOLDER}"

readonly profile=plugin=curvelrc,k=12,groups=2,global=2

# Bad profiles are left to interface.cpp: this tool crashes after a refusal, by any plugin.
try_loading() {
    expect "the exports" "$(nm -Dj --defined-only "$work/plugins/libec_curvelrc.so" | xargs)" \
        "__erasure_code_init __erasure_code_version"
    expect "the chunks" "$(ec_tool validate-profile $profile chunk_count)" 16
    pass "ceph-erasure-code-tool loads the plugin"
}

try_files() {
    local file=$work/object
    random_file "$file.whole" $((5 * 12 * 4096))
    cp "$file.whole" "$file"
    ec_tool encode $profile 4096 "$(seq -s, 0 15)" "$file"
    rm "$file" "$file".{0,1,2}
    ec_tool decode $profile 4096 "$(seq -s, 3 15)" "$file"
    cmp "$file" "$file.whole" || fail "the file came back changed"
    pass "it encodes a file, and decodes it without three chunks of one group"
}

# Ceph 20's tool writes no parity for any plugin, and names the files that it reads by their place
# in the chunk mapping. So the stripe is made here: if all other pieces are zeros, the first local
# parity equals piece 1. This is the one test in which Ceph itself fills the flat containers.
try_files_on_20() {
    local file=$work/object piece
    for piece in {0..11}; do head -c 4096 /dev/zero >"$file.$piece"; done
    random_file "$file.1" 4096
    cat "$file".{0..11} >"$file.whole"
    mv "$file.1" "$file.12"
    ec_tool decode $profile 4096 "0,$(seq -s, 2 12)" "$file"
    cmp "$file" "$file.whole" || fail "the file came back changed"
    pass "it decodes a file without one of its chunks"
}

# Three racks of nine hosts, with two OSDs each: OSD i is in host i / 2, and in rack i / 18.
try_rack_rule() {
    crushtool -o "$work/map" --build --num_osds 54 host straw2 2 rack straw2 9 default straw2 0 \
        2>/dev/null
    add_rack_rule "$work/map" "$work/racks"
    crushtool -i "$work/racks" --test --rule 100 --num-rep 16 --show-mappings --min-x 1 --max-x 1000 |
        grep -o '\[.*\]' >"$work/placements"
    expect "placements with each group in a rack of its own, on 16 hosts" "$(jq -s 'map(select(
        all(. < 54) and (map(. / 2 | floor) | unique | length) == 16 and
        (map(. / 18 | floor) | [.[:8], .[8:]] | map(unique) | map(length) == [1, 1] and .[0] != .[1])
        )) | length' "$work/placements")" 1000
    pass "the manual's CRUSH rule keeps each group in one rack, in 1000 of 1000 placements"
}

try_loading
if (($(ceph_major) < 20)); then try_files; else try_files_on_20; fi
try_rack_rule
run_guest interface | tee "$work/interface" || fail "the tests of the interface"
passed=$((passed + $(grep -c '^ok' "$work/interface")))
finish
