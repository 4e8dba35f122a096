#!/bin/bash
# The plugin on a real cluster. Usage: trial.sh BUILD_FOLDER BUILD_FOLDER_OF_THE_FIRST_RELEASE
#
# The cluster starts with the plugin's first release. If $CEPH_BESIDE names the chroot of an earlier
# Ceph, it starts on that too. It writes a pool, and is then upgraded for the rest of the trial.

here=$(dirname "$0")
# shellcheck source=integrations/ceph/tests/common.sh
source "$here/common.sh"
(($# == 2)) || fail "usage: trial.sh BUILD_FOLDER BUILD_FOLDER_OF_THE_FIRST_RELEASE"
readonly client_program=$1/tests/client
readonly profile=(plugin=curvelrc k=12 groups=2 global=2)
# shellcheck source=integrations/ceph/tests/trial/cluster.sh
source "$here/trial/cluster.sh"
# shellcheck source=integrations/ceph/tests/trial/pools.sh
source "$here/trial/pools.sh"
# shellcheck source=integrations/ceph/tests/trial/upgrade.sh
source "$here/trial/upgrade.sh"
# shellcheck source=integrations/ceph/tests/trial/profiles.sh
source "$here/trial/profiles.sh"
# shellcheck source=integrations/ceph/tests/trial/workloads.sh
source "$here/trial/workloads.sh"
# shellcheck source=integrations/ceph/tests/trial/outages.sh
source "$here/trial/outages.sh"

gather_plugins "$1"
gather_plugins "$2" first-plugins

start_first_release
try_upgrade
try_bad_profiles
try_setting_twice
try_crush_keys
try_crush_counts
try_wide_codes
try_workloads
try_losses
try_hosts
try_racks
try_recovery curvelrc 7 "${profile[@]}"
try_recovery isa 12 plugin=isa k=12 m=4
check_daemons
pass "no daemon ended unasked, in $SECONDS s"
finish
