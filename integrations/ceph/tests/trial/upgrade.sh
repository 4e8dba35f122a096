# shellcheck shell=bash
# The upgrade that docs/ceph.md describes, under the pool `old`, whose data chunks do not ascend.

: "${work:?}" "${osd_count:?}"
readonly old_profile=(k=6 groups=3 global=2)

running_versions() {
    ceph versions | jq -r '.overall | keys | map(split(" ")[2]) | join(" and ")'
}

start_first_release() {
    [[ -z ${CEPH_BESIDE-} ]] || launcher=(chroot "$CEPH_BESIDE")
    plugins=$work/first-plugins
    start_cluster
    expect "the addresses" "$(listening_addresses)" 127.0.0.1
    pass "a monitor, a manager and $osd_count OSDs of Ceph $(running_versions) run on 127.0.0.1"

    add_fixed_rules
    make_ordered_pool old "${old_profile[@]}"
    expect "the keys that the first release stores" \
        "$(ceph osd erasure-code-profile get old | cut -d= -f1 | xargs)" \
        "crush-device-class crush-failure-domain crush-root global groups k m plugin spec"
    fill old
    wait_clean old
}

# upgrade_osds OSD...: the pool is read and written afterwards, while other OSDs are still old.
upgrade_osds() {
    stop_osds "$@"
    start_osds "$@"
    compare_all old
    read_ranges old
    change "$1" old
}

# shellcheck disable=SC2034 # cluster.sh reads the two variables.
try_upgrade() {
    local stored version
    stored=$(ceph osd erasure-code-profile get old)
    quietly ceph osd set noout
    launcher=()
    plugins=$work/plugins
    kill_daemons mgr.a mon.a
    start_monitor_and_manager
    upgrade_osds {1..8}
    # This one is the primary, which does the coding.
    upgrade_osds 0
    upgrade_osds {9..16}
    read -r _ _ version _ release _ < <(ceph-osd --version)
    quietly ceph osd require-osd-release "$release"
    quietly ceph osd unset noout
    expect "the daemons' versions" "$(running_versions)" "$version"
    expect "the addresses" "$(listening_addresses)" 127.0.0.1
    pass "a pool that the plugin of 00d470c wrote, with unequal groups, is read whole and by" \
        "ranges, and written, at each step of an upgrade to this plugin on Ceph $version"

    ceph osd erasure-code-profile set old plugin=curvelrc "${old_profile[@]}"
    refused "add chunk-order=original" \
        force_profile old plugin=curvelrc "${old_profile[@]}" crush-failure-domain=osd
    expect "the old profile" "$(ceph osd erasure-code-profile get old)" "$stored"
    pass "its profile can be set again and stays as it is; even --force cannot change its order"
}
