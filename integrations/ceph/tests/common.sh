# shellcheck shell=bash
# What the test scripts share: a scratch folder, and a count of checks that stops at a failure.

set -euo pipefail

work=$(mktemp -d -t curvelrc-ceph.XXXXXX)
passed=0
trap 'rm -rf "$work"' EXIT
trap 'exit 130' INT TERM HUP

# No Ceph command may find the settings of a real cluster.
unset CEPH_ARGS CEPH_KEYRING
export CEPH_CONF=/dev/null

pass() {
    passed=$((passed + 1))
    echo "ok   $*"
}

fail() {
    echo "FAIL $*" >&2
    echo "$passed passed, 1 failed" >&2
    exit 1
}

finish() {
    echo "$passed passed, 0 failed"
}

# expect WHAT ACTUAL EXPECTED
expect() {
    [[ $2 == "$3" ]] || fail "$1: got '$2', expected '$3'"
}

# refused CAUSE COMMAND...: the command fails, not by a signal, and its message holds CAUSE.
refused() {
    local message status=0
    message=$("${@:2}" 2>&1) || status=$?
    ((status != 0)) || fail "accepted: ${*:2}"
    ((status <= 128 || status > 192)) || fail "ended by signal $((status - 128)): ${*:2}"
    [[ $message == *"$1"* ]] || fail "${*:2}: expected '$1' in: $message"
}

# random_file PATH BYTES
random_file() {
    head -c "$2" /dev/urandom >"$1"
}

ceph_major() {
    ceph-osd --version | cut -d' ' -f3 | cut -d. -f1
}

# gather_plugins BUILD_FOLDER [NAME]: Ceph takes all its plugins from one folder, here $work/NAME.
gather_plugins() {
    local stock folder=$work/${2:-plugins}
    stock=$(ceph-conf --show-config-value erasure_code_dir)
    mkdir "$folder"
    ln -s "$stock"/libec_*.so "$folder"
    find "$1" -name 'libec_*.so' -exec cp --remove-destination {} "$folder" \;
}

ec_tool() {
    CEPH_ARGS="--no-mon-config --erasure_code_dir=$work/plugins" ceph-erasure-code-tool "$@"
}

# run_guest NAME: see guest.hpp.
run_guest() {
    ec_tool validate-profile "plugin=$1"
}

# add_rack_rule MAP NEW_MAP: the rule comes from the manual, since that is what operators copy.
add_rack_rule() {
    crushtool -d "$1" -o "$work/map.txt"
    sed -n '/^rule curvelrc_racks {/,/^}/p' "$(dirname "${BASH_SOURCE[0]}")/../../../docs/ceph.md" \
        >>"$work/map.txt"
    crushtool -c "$work/map.txt" -o "$2"
}
