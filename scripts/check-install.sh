#!/usr/bin/env bash
# Installs into a temporary folder, builds C99 and C++17 programs against that copy outside the
# checkout, with pkg-config and with CMake, runs them, and uninstalls.
set -euo pipefail
cd "$(dirname "$0")/.."

checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp examples/demo.c examples/repair.cpp c_tests/installed/CMakeLists.txt "$work"
cd "$work"

run_make() { make -s -C "$checkout" "$@" >/dev/null; }
die() {
    echo "$1" >&2
    exit 1
}
is_dynamic() { [[ $(objdump -p "$1") == *libcurvelrc.so.1* ]]; }
is_empty() { [[ -z $(find "$1" ! -type d) ]]; }

echo "pkg-config, with PREFIX"
prefix=$work/prefix
run_make install PREFIX="$prefix"
export PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig
read -ra shared < <(pkg-config --cflags --libs curvelrc)
read -ra static < <(pkg-config --cflags --libs --static curvelrc)
warnings=(-Wall -Wextra -Wpedantic -Werror)
cc -std=c99 "${warnings[@]}" demo.c "${shared[@]}" -o demo-shared
cc -std=c99 "${warnings[@]}" demo.c "${static[@]}" -static -Wl,--gc-sections -o demo-static
c++ -std=c++17 "${warnings[@]}" repair.cpp "${shared[@]}" -o repair-shared
strays=$(nm --extern-only --defined-only --just-symbols "$prefix/lib/libcurvelrc.a" | sed '/^clrc_/d')
[[ -z $strays ]] || die "the installed archive defines more than clrc_*: $strays"
is_dynamic demo-shared || die "the program does not name the library by its soname"
LD_LIBRARY_PATH=$prefix/lib ./demo-shared demo.c >/dev/null
LD_LIBRARY_PATH=$prefix/lib ./repair-shared
[[ $("$prefix/bin/curvelrc" --version) == *"$(pkg-config --modversion curvelrc)" ]] ||
    die "the tool and the pkg-config file disagree on the version"
for word in 'curvelrc raw repair' 'tolerate\-domains' 'Exit status'; do
    grep -qiF "$word" "$prefix/share/man/man1/curvelrc.1" || die "the manual page lacks '$word'"
done
grep -q tolerate-domains "$prefix/share/zsh/site-functions/_curvelrc"
grep -q tolerate-domains "$prefix/share/fish/vendor_completions.d/curvelrc.fish"
completed=$(bash -c '. "$1"; COMP_WORDS=(curvelrc encode --recu) COMP_CWORD=2
    _curvelrc curvelrc --recu encode; echo "${COMPREPLY[*]}"' - "$prefix"/share/bash-completion/*/curvelrc)
[[ $completed == --recursive ]] || die "bash completes --recu as '$completed'"
run_make uninstall PREFIX="$prefix"
is_empty "$prefix" || die "make uninstall left files"
./demo-static demo.c >/dev/null

echo "CMake, with DESTDIR, a LIBDIR of its own and a blank in the path"
stage="$work/staged tree"
where=(DESTDIR="$stage" PREFIX=/opt/clrc LIBDIR="/opt/clrc/lib/$(cc -print-multiarch)")
run_make install "${where[@]}"
! grep -rlF "$stage" "$stage" || die "these installed files name DESTDIR"
cmake -S . -B build -DCMAKE_PREFIX_PATH="$stage/opt/clrc" >/dev/null
cmake --build build >/dev/null
is_dynamic build/repair || die "curvelrc::curvelrc is not the shared library"
! is_dynamic build/demo || die "curvelrc::static is not the static library"
build/demo demo.c >/dev/null
build/repair
run_make uninstall "${where[@]}"
is_empty "$stage" || die "make uninstall left files"

echo "pkg-config, with a quote, a comment sign and a blank in PREFIX"
prefix="$work/it's #1"
run_make install PREFIX="$prefix"
# The flags come escaped for a shell, and xargs reads them as one would.
PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig pkg-config --cflags --libs curvelrc |
    xargs cc demo.c -o demo-quoted
LD_LIBRARY_PATH=$prefix/lib ./demo-quoted demo.c >/dev/null

echo "a PREFIX that the installed files cannot name"
for name in 'a"b' 'a\b' "a\$\$b" 'a;b' $'a\tb'; do
    refusal=$(run_make install PREFIX="$work/refused/$name" 2>&1) && die "PREFIX=$name was accepted"
    [[ $refusal == *"cannot name"* && ! -e refused ]] || die "PREFIX=$name: $refusal"
done

# builds_from FOLDER: CMake finds the package under this prefix, and the C example builds.
builds_from() {
    cmake -S . -B build -U curvelrc_DIR -DCMAKE_PREFIX_PATH="$work/$1" >/dev/null
    cmake --build build --target demo >/dev/null
}

echo "CMake, where lib is a symbolic link"
mkdir -p linked disk/lib merged
ln -s ../disk/lib linked/lib
run_make install PREFIX="$work/linked"
builds_from disk
mv linked moved
builds_from moved
mv "$prefix" merged/usr
ln -s usr/lib merged/lib
builds_from merged

echo "the rule that links the shared library on FreeBSD, with this system's linker and libraries"
make -s -C "$checkout" lib SYSTEM=FreeBSD BUILD="$work/bsd" LIB_FEATURES='--features cli' \
    NATIVE_LIBS='-lpthread -ldl -lm' >/dev/null
exports() { nm --dynamic --defined-only --just-symbols "$1/libcurvelrc.so"; }
diff <(exports bsd) <(exports "$checkout/target/c")
