#!/bin/bash
# Races the plugin against the stock ones. Usage: bench.sh BUILD_FOLDER

# shellcheck source=integrations/ceph/tests/common.sh
source "$(dirname "$0")/common.sh"
gather_plugins "${1:?usage: bench.sh BUILD_FOLDER}"

# Every call allocates, so if the OSD is built with tcmalloc, the tool gets it too.
allocator=$(ldd "$(type -P ceph-osd)" | awk '/libtcmalloc/ { print $3 }')
grep -m 1 'model name' /proc/cpuinfo || uname -m
echo "allocator: ${allocator:-that of the C library}"
LD_PRELOAD=$allocator run_guest bench
