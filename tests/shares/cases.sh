#!/bin/bash
# The cases for one share, smb or nfs, which is mounted at /SHARE/1 and /SHARE/2.
set -euo pipefail
share=$1
trap 'echo "FAILED on $share, line $LINENO"; cat /tmp/said' ERR

# begin NAME: gives the case empty folders.
begin() {
    echo "$share: $1"
    here=/$share/1/$((++cases))
    folders=("$here"/{a,b,c,d})
    outs=("${folders[@]/#/--out=}")
    mkdir "$here" "/tmp/$share$cases"
    cd "/tmp/$share$cases"
}

# exits STATUSES ARGUMENT...: the tool must end with one of these.
exits() {
    local status=0
    curvelrc "${@:2}" &>/tmp/said || status=$?
    [[ $1 == *$status* ]]
}

decodes() { curvelrc decode "${folders[@]}" --out - 2>/tmp/said | cmp - "$1"; }

# Puts rot in five shards, each in another stripe. SMB's caches take a moment to show it.
damage_five() {
    local shard
    for shard in 0 1 2 3 4; do
        printf 'rottenXX' | dd of="$(echo "$here"/*/file.0$shard.clrc)" bs=1 conv=notrunc \
            seek=$((2000 + 6000 * shard)) status=none
    done
    sleep 2
}

cases=0
begin 'repair mends five damaged files'
head -c 600000 /dev/urandom >file
exits 0 encode file "${outs[@]}"
damage_five
exits 1 verify "${folders[@]}"
exits 0 repair "${folders[@]}"
[[ $(grep -c '^rebuilt shard' /tmp/said) == 5 ]]
exits 0 verify "${folders[@]}"

echo "$share: repair loses nothing while other programs have those files open"
damage_five
exec 3<"$(echo "$here"/*/file.00.clrc)" 4<"$(echo "${here/1/2}"/*/file.01.clrc)"
exits 02 repair "${folders[@]}"
exec 3<&- 4<&-
sleep 2
shards=("$here"/*/file.*.clrc)
((${#shards[@]} == 16))
decodes file
exits 0 repair --scrub "${folders[@]}"
exits 0 verify "${folders[@]}"

echo "$share: decode --force loses nothing while another program has its output open"
echo precious >"$here/out"
exec 3<"$here/out"
exits 02 decode --force "${folders[@]}" --out "$here/out"
exec 3<&-
cmp -s "$here/out" file || [[ $(<"$here/out") == precious ]]
exits 0 decode --force "${folders[@]}" --out "$here/out"
cmp "$here/out" file

begin 'a run waits for the lock of another machine'
head -c 50000 /dev/urandom >file
exits 0 encode file "${outs[@]}"
cp file older
head -c 50000 /dev/urandom >file
# The name of the lock file ends in the hash of the stem "file".
exec 3>"${here/1/2}/a/.curvelrc-39aac93919e644bc.lock"
flock 3
curvelrc encode --update file "${outs[@]}" &>waiting 3>&- &
for _ in {1..60}; do grep -q 'waiting for another run' waiting || sleep 1; done
grep -q 'waiting for another run' waiting
decodes older
exec 3>&-
wait $! || { cat waiting && false; }
decodes file

begin 'folders that differ only in case stay apart'
mkdir -p source/{Dev,dev}
echo first >source/Dev/notes
echo second >source/dev/notes
exits 0 encode --recursive source --out local
if [[ $share == smb ]]; then status=2; else status=0; fi
exits $status encode --recursive --update source "${outs[@]}"
[[ $share == nfs ]] || grep -q /dev /tmp/said
exits 0 decode --recursive "${folders[@]}" --out back
cmp back/Dev/notes source/Dev/notes
exits $status decode --recursive --force local --out "$here/back"
cmp "$here/back/Dev/notes" source/Dev/notes
