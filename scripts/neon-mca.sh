#!/usr/bin/env bash
# Compiles the NEON sums and dot products, and the loops that encode 12+4 and the two groups of 12+2+2. It
# finds each one's inner loop, counts its spills, and prints llvm-mca's estimate of its speed. Nothing is
# run: the estimate takes every load to hit the L1 cache, and counts every branch of a loop.
#
#     scripts/neon-mca.sh [CPU]     the default is neoverse-v2
#
# Needs the Debian package llvm-22, and what aarch64-cargo.sh needs. It fails if a loop spills.
# The loops are left in target/aarch64/loops, to be read.
set -euo pipefail
cd "$(dirname "$0")/.."

cpu=${1:-neoverse-v2}
loops=target/aarch64/loops
assembly=$PWD/target/aarch64/curvelrc.s

# These symbols name their generic arguments, and the comments mark loops and spills.
RUSTC_BOOTSTRAP=1 scripts/aarch64-cargo.sh rustc --quiet --release --locked --lib \
    --crate-type staticlib --no-default-features -- --emit "asm=$assembly" -C codegen-units=1 \
    -C symbol-mangling-version=v0 -Z verbose-asm
rm -rf $loops
mkdir -p $loops

# Writes each innermost loop of each sum and dot product to the file KIND-ROWS-WIDTH/HEADER.
llvm-cxxfilt-22 <"$assembly" | awk -v loops=$loops '
    /^[^ \t.\/].*:/ {
        kernel = ""
        if (/neon::SUMS::run::<[a-z_:]*SumLoop, /)
            kernel = "Sum-0-8"
        else if (/neon::NEON::BYTES::run::</ && match($0, /:(Matrix|Segments|SmallGroup|Convolution)Loop<[0-9]+.*, [0-9]+>/)) {
            count = split(substr($0, RSTART + 1, RLENGTH - 1), word, /[:<>, ]+/)
            if (word[1] == "ConvolutionLoop" && word[2] word[3] != "44") next
            if (word[1] == "SmallGroupLoop" && word[2] !~ /^[57]$/) next
            kernel = word[1] "-" word[2] "-" word[count - 1]
        }
    }
    !kernel { next }
    /^\.LBB|^\/\/ %bb\./ { loop = ""; label = $1; gsub(/^\.L|:/, "", label) }
    /Inner Loop Header/ { loop = label; inner[loop] = kernel }
    match($0, /in Loop: Header=BB[0-9_]+/) { loop = substr($0, RSTART + 16, RLENGTH - 16) }
    loop && /^\t[a-z]/ { body[loop] = body[loop] $0 "\n" }
    END {
        for (loop in inner) {
            system("mkdir -p " loops "/" inner[loop])
            file = loops "/" inner[loop] "/" loop
            printf "%s", body[loop] >file
            close(file)
        }
    }'

count() { grep -cE "$1" "$2" || true; }

# The vectors of source that one turn of a loop takes: two look-ups for each row, or else its loads.
vectors() {
    if [[ $kind == SmallGroupLoop ]]; then
        # Here `rows` counts the sources, and one turn takes them all.
        echo $((rows * width))
    elif [[ $kind == ConvolutionLoop ]]; then
        # Four sources go into four rows by nine products.
        echo $(($(count '\stbl\s' "$1") * 4 / 2 / 9))
    elif ((rows > 0)); then
        echo $(($(count '\stbl\s' "$1") / 2 / rows))
    else
        echo $(($(count '\s(ldr|ldur)\sq' "$1") + 2 * $(count '\sldp\sq' "$1")))
    fi
}

echo "Estimates by llvm-mca for $cpu, not measurements. Speed is in bytes of source a cycle."
echo
echo '| Kernel | Rows | Vectors | Instructions | Spills | Cycles | Bytes a cycle |'
echo '|---|---|---|---|---|---|---|'
spilling=0
for folder in "$loops"/*; do
    if [[ ! -d $folder ]]; then
        echo "found no NEON loop in $assembly" >&2
        exit 1
    fi
    IFS=- read -r kind rows width <<<"${folder##*/}"
    # The main loop takes the most vectors.
    read -r most _ main < <(for loop in "$folder"/*; do
        echo "$(vectors "$loop") $(wc -l <"$loop") $loop"
    done | sort -k1,1nr -k2,2n)
    # Counted over every inner loop of the kernel.
    spills=$(count 'Spill|Reload' <(cat "$folder"/*))
    ((spills == 0)) || spilling=$((spilling + 1))
    cycles=$(llvm-mca-22 -mtriple=aarch64 -mcpu="$cpu" -iterations=100 "$main" |
        awk '/^Total Cycles/ { print $3 / 100 }')
    printf '| %s | %s | %s | %s | %s | %.1f | %.1f |\n' "$kind" "$rows" "$width" \
        "$(wc -l <"$main")" "$spills" "$cycles" \
        "$(awk "BEGIN { print 16 * $most / $cycles }")"
done
echo
echo "$spilling kernels spill or reload a register in an inner loop."
((spilling == 0))
