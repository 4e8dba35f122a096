#!/bin/bash
# Compares what the plugin declares of Ceph with the debug information of Ceph's own `isa` plugin,
# from Debian's ceph-base-dbg. Usage: abi.sh BUILD_FOLDER

here=$(dirname "$0")
# shellcheck source=integrations/ceph/tests/common.sh
source "$here/common.sh"
build=${1:?usage: abi.sh BUILD_FOLDER}

# The plugin makes or derives from these, so it declares their whole layout.
readonly whole='ErasureCodeInterface|ErasureCodePlugin|shard_id_t|(bitset_set|mini_flat_map)<.*'
# It only calls these, or looks at their first members.
readonly partial='ErasureCodePluginRegistry|CrushWrapper|crush_(map|rule|rule_mask)'

facts() {
    readelf --debug-dump=info --debug-dump=no-follow-links "$1" 2>"$work/readelf.log" |
        awk -v "classes=^($whole|$partial)\$" -f "$here/abi-facts.awk" | sort -u
}

# The package is large, so only the one file is kept, under the build ID of the installed library.
fetch_debug_file() {
    local version download=(apt-get -qq -o "APT::Sandbox::User=$(id -un)" download)
    version=$(dpkg-query -Wf '${Version}' ceph-base)
    (cd "$work" && "${download[@]}" "ceph-base-dbg=$version") ||
        fail "apt has no ceph-base-dbg for the installed Ceph, $version"
    dpkg-deb --fsys-tarfile "$work"/ceph-base-dbg*.deb |
        tar -xO "./usr/lib/debug/.build-id/${id:0:2}/${id:2}.debug" >"$work/debug"
    mv "$work/debug" "$debug_file"
}

isa=$(ceph-conf --show-config-value erasure_code_dir)/libec_isa.so
id=$(readelf --notes "$isa" | awk '/Build ID/ { print $NF }')
debug_file=$build/tests/$id.debug
[[ -e $debug_file ]] || fetch_debug_file
facts "$debug_file" >"$work/theirs"

# Left out are the padding, and the methods that the plugin defines for its own use.
facts "$build/tests/declarations.o" |
    grep -Ev "^($partial): size |: member unused_|^($whole): method " >"$work/ours"

for needed in 'ErasureCodeInterface: virtual' 'ErasureCodePlugin: virtual' \
    'ErasureCodePlugin: member' 'ErasureCodePluginRegistry: method' 'CrushWrapper: method'; do
    grep -q "^$needed" "$work/ours" || fail "the plugin's debug information has no '$needed'"
done

comm -23 "$work/ours" "$work/theirs" >"$work/wrong"
[[ ! -s $work/wrong ]] || fail "Ceph does not have these:"$'\n'"$(c++filt <"$work/wrong")"
pass "Ceph has all $(wc -l <"$work/ours") methods, members, sizes and constants as declared"

grep -E '^(ErasureCodeInterface|ErasureCodePlugin): (virtual|member) ' "$work/theirs" \
    >"$work/needed"
comm -23 "$work/needed" "$work/ours" >"$work/missing"
[[ ! -s $work/missing ]] || fail "the plugin lacks these:"$'\n'"$(c++filt <"$work/missing")"
pass "the plugin declares all $(grep -c ': virtual ' "$work/needed") of Ceph's virtual methods"
finish
