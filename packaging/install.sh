#!/usr/bin/env bash
# Does `make install` and `make uninstall`, from one list of files. Run it through make.
set -euo pipefail
umask 022

action=$1
: "${CLRC_VERSION:?run make install or make uninstall}"
lib=${CLRC_LIBDIR?} include=${CLRC_INCLUDEDIR?} bin=${CLRC_BINDIR?} prefix=${CLRC_PREFIX?}
root=${CLRC_DESTDIR?} build=${CLRC_BUILD?} soname=${CLRC_SONAME?}
shared=libcurvelrc.so.$CLRC_VERSION
cmake=$lib/cmake/curvelrc

for folder in "$lib" "$include" "$bin"; do
    if [[ $folder != /* ]]; then
        echo "make $action: '$folder' is not an absolute path: give PREFIX as one" >&2
        exit 2
    fi
done

# pkg-config or CMake would read these characters as syntax, and not every version has an escape.
for folder in "$prefix" "$lib" "$include"; do
    if [[ $action == install && $folder == *[\"\\\$\;[:cntrl:]]* ]]; then
        echo "make install: the pkg-config and CMake files cannot name '$folder':" \
            'choose a path without ", \, $, ; or a control character' >&2
        exit 2
    fi
done

# A folder as pkg-config wants it: under ${prefix} where it can be, and with blanks, quotes and
# comment signs escaped.
for_pkg_config() {
    local path=$1
    [[ $path != "$prefix"/* ]] || path="\${prefix}${path#"$prefix"}"
    path=${path// /\\ }
    path=${path//\'/\\\'}
    echo "${path//#/\\#}"
}

# The fifth byte of an ELF file is 1 for 32-bit code, and 2 for 64-bit code.
pointer_bytes() {
    echo $((4 * $(od -An -tu1 -j4 -N1 "$build/$soname")))
}

fill_in() {
    local text
    text=$(<"$1")
    text=${text//@VERSION@/"$CLRC_VERSION"}
    text=${text//@SONAME@/"$soname"}
    text=${text//@NATIVE_LIBS@/"${CLRC_NATIVE_LIBS?}"}
    text=${text//@POINTER_BYTES@/"$(pointer_bytes)"}
    text=${text//@INCLUDE_PATH@/"$include"}
    text=${text//@PREFIX@/"$(for_pkg_config "$prefix")"}
    text=${text//@LIBDIR@/"$(for_pkg_config "$lib")"}
    text=${text//@INCLUDEDIR@/"$(for_pkg_config "$include")"}
    echo "${text//@LIB_TO_INCLUDE@/"$(realpath -ms --relative-to="$lib" "$include")"}"
}

# entry KIND SOURCE PATH: puts one file in place, or removes it.
entry() {
    local kind=$1 source=$2 path=$root$3
    if [[ $action == uninstall ]]; then
        rm -fv "$path"
        return
    fi
    mkdir -p "$(dirname "$path")"
    case $kind in
    program) install -m 755 "$source" "$path" ;;
    data) install -m 644 "$source" "$path" ;;
    link) ln -sfn "$source" "$path" ;;
    template) rm -f "$path" && fill_in "$source" >"$path" ;;
    esac
    echo "installed $path"
}

entry program "$build/curvelrc" "$bin/curvelrc"
entry data include/curvelrc.h "$include/curvelrc.h"
entry data include/curvelrc.hpp "$include/curvelrc.hpp"
entry data "$build/libcurvelrc.a" "$lib/libcurvelrc.a"
entry program "$build/$soname" "$lib/$shared"
entry link "$shared" "$lib/$soname"
entry link "$soname" "$lib/libcurvelrc.so"
entry template packaging/curvelrc.pc.in "$lib/pkgconfig/curvelrc.pc"
entry template packaging/curvelrcConfig.cmake.in "$cmake/curvelrcConfig.cmake"
entry template packaging/curvelrcConfigVersion.cmake.in "$cmake/curvelrcConfigVersion.cmake"

if [[ $action == uninstall && -d $root$cmake ]]; then
    rmdir --ignore-fail-on-non-empty "$root$cmake"
elif [[ $action == install && -z $root ]]; then
    echo "For programs to find $soname, run ldconfig, or put $lib in LD_LIBRARY_PATH."
fi
