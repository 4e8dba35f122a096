# shellcheck shell=bash
# What the monitor makes of profiles.

: "${profile:?}"

# force_profile NAME PROFILE...
force_profile() {
    local flags=(--force)
    (($(ceph_major) == 16)) || flags+=(--yes-i-really-mean-it)
    ceph osd erasure-code-profile set "$@" "${flags[@]}"
}

try_bad_profiles() {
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
    expect "stored profiles" "$(ceph osd erasure-code-profile ls | xargs)" "default old"
    pass "the monitor refuses bad profiles with the cause"
}

try_setting_twice() {
    local set=(ceph osd erasure-code-profile set twice plugin=curvelrc k=6 groups=3 global=2)
    "${set[@]}" crush-root=
    "${set[@]}" crush-root=
    "${set[@]}"
    expect "the order" "$(profile_value twice chunk-order)" ascending
    expect "the root" "$(profile_value twice crush-root)" default
    pass "a new profile names its chunk order, takes an empty crush-root, and can be set again"
}

try_crush_keys() {
    local create=(ceph osd pool create placed 1 1 erasure placed)
    local set=(force_profile placed "${profile[@]}")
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
}

# rule_counts RULE: its steps that choose, as "TYPE COUNT ...".
rule_counts() {
    ceph osd crush rule dump "$1" | jq -r '[.steps[] | select(.type) | .type, .num] | join(" ")'
}

try_crush_counts() {
    local set=(force_profile counted plugin=curvelrc k=4 m=2)
    local create=(ceph osd crush rule create-erasure counted counted)
    "${set[@]}" crush-num-failure-domains=7
    if (($(ceph_major) < 20)); then
        refused "needs Ceph 20" "${create[@]}"
        pass "a rule from Ceph 20's crush- keys is refused, with the cause"
        return
    fi
    quietly "${create[@]}"
    expect "the simple rule" "$(rule_counts counted)" "host 7"
    quietly ceph osd crush rule rm counted
    "${set[@]}" crush-num-failure-domains=5
    refused "the code has 6 chunks" "${create[@]}"
    "${set[@]}" crush-osds-per-failure-domain=3
    refused "needs crush-num-failure-domains" "${create[@]}"

    quietly ceph osd set-require-min-compat-client squid --yes-i-really-mean-it
    make_pool spread 1 plugin=curvelrc k=4 m=2 crush-failure-domain=rack \
        crush-num-failure-domains=2 crush-osds-per-failure-domain=3
    expect "the rule" "$(rule_counts spread)" "rack 2 osd 3"
    pg_stats spread '.[0].up | map(. % 2) | join("") | test("^(000111|111000)$")' >/dev/null ||
        fail "the pool does not have three chunks in each rack"
    pass "crush-num-failure-domains and crush-osds-per-failure-domain place the chunks"

    refused "not currently supported" ceph osd pool set spread allow_ec_optimizations true
    refused "not currently supported" ceph osd pool set old allow_ec_optimizations true
    pass "allow_ec_optimizations is refused"
    remove_pool spread
    quietly ceph osd crush rule rm spread
}

try_wide_codes() {
    ceph osd erasure-code-profile set wide plugin=curvelrc k=24 groups=3 global=3
    quietly ceph osd pool create wide 1 1 erasure wide
    expect "the pool's size" "$(ceph osd pool get wide size)" "size: 30"
    remove_pool wide
    pass "a pool may have more than 20 chunks"

    local rows
    rows=$(head -c $((63 * 64)) /dev/urandom | od -An -v -tx1 -w63 | tr -d ' ' | paste -sd/)
    ceph osd erasure-code-profile set longest plugin=curvelrc "spec=matrix:k=63,rows=$rows"
    expect "the stored matrix" "$(profile_value longest spec)" "matrix:k=63,rows=$rows"
    pass "a profile holds a matrix of 127 chunks"
}
