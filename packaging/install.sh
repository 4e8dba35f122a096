#!/usr/bin/env bash
# Does `make install` and `make uninstall`, from one list of files. Run it through make.
# It keeps to what macOS has: bash 3.2, and no option that only GNU's tools know.
set -euo pipefail
umask 022

action=$1
: "${CLRC_VERSION:?run make install or make uninstall}"
lib=${CLRC_LIBDIR?} include=${CLRC_INCLUDEDIR?} bin=${CLRC_BINDIR?} prefix=${CLRC_PREFIX?}
root=${CLRC_DESTDIR?} build=${CLRC_BUILD?} soname=${CLRC_SONAME?}
data=${CLRC_DATADIR?} man=${CLRC_MANDIR?} shared=${CLRC_SHARED_FILE?} system=${CLRC_SYSTEM?}
cmake=$lib/cmake/curvelrc

if [[ $system == Windows ]]; then
    echo "make $action: on Windows, take the libraries from $build, and the headers from include" >&2
    exit 2
fi

for folder in "$lib" "$include" "$bin" "$data" "$man"; do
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
    printf '%s\n' "$path" | sed "s/[ '#]/\\\\&/g"
}

# An absolute path without `.`, `..` or spare slashes. It is empty for the root.
tidy() {
    local rest=$1/ path=
    while [[ -n $rest ]]; do
        case ${rest%%/*} in
        '' | .) ;;
        ..) path=${path%/*} ;;
        *) path=$path/${rest%%/*} ;;
        esac
        rest=${rest#*/}
    done
    echo "$path"
}

# way FROM TO: the relative path from one folder to another.
way() {
    local from to path=
    from=$(tidy "$1") to=$(tidy "$2")
    while [[ $to/ != "$from"/* ]]; do
        from=${from%/*} path=$path/..
    done
    path=$path${to#"$from"}
    echo "${path#/}"
}

fill_in() {
    local text loaded_as=$soname rpath='' pointer_bytes=8
    if [[ $system == Darwin ]]; then
        # macOS has no ldconfig: each program names the folder of the library.
        loaded_as=@rpath/$soname rpath=" -Wl,-rpath,\${libdir}"
    else
        # The fifth byte of an ELF file is 1 for 32-bit code, and 2 for 64-bit code.
        pointer_bytes=$((4 * $(od -An -tu1 -j4 -N1 "$build/$soname")))
    fi
    text=$(<"$1")
    text=${text//@VERSION@/"$CLRC_VERSION"}
    text=${text//@SONAME@/"$loaded_as"}
    text=${text//@SHARED_FILE@/"$shared"}
    text=${text//@RPATH@/"$rpath"}
    text=${text//@NATIVE_LIBS@/"${CLRC_NATIVE_LIBS?}"}
    text=${text//@POINTER_BYTES@/"$pointer_bytes"}
    text=${text//@INCLUDE_PATH@/"$include"}
    text=${text//@PREFIX@/"$(for_pkg_config "$prefix")"}
    text=${text//@LIBDIR@/"$(for_pkg_config "$lib")"}
    text=${text//@INCLUDEDIR@/"$(for_pkg_config "$include")"}
    text=${text//@LIB_TO_INCLUDE@/"$(way "$lib" "$include")"}
    echo "$text"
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
    manual) rm -f "$path" && "$build/curvelrc" manual "$source" >"$path" ;;
    esac
    echo "installed $path"
}

entry program "$build/curvelrc" "$bin/curvelrc"
entry data include/curvelrc.h "$include/curvelrc.h"
entry data include/curvelrc.hpp "$include/curvelrc.hpp"
entry data "$build/libcurvelrc.a" "$lib/libcurvelrc.a"
entry program "$build/$soname" "$lib/$shared"
entry link "$shared" "$lib/$soname"
entry link "$soname" "$lib/${CLRC_SHARED_LINK?}"
entry template packaging/curvelrc.pc.in "$lib/pkgconfig/curvelrc.pc"
entry template packaging/curvelrcConfig.cmake.in "$cmake/curvelrcConfig.cmake"
entry template packaging/curvelrcConfigVersion.cmake.in "$cmake/curvelrcConfigVersion.cmake"

if [[ $action == install && -n ${CLRC_RUST_TARGET?} ]] && ! "$build/curvelrc" --version &>/dev/null; then
    echo "NOT INSTALLED: the manual page and the completions. The tool writes those, and one" \
        "for $CLRC_RUST_TARGET does not run here." >&2
else
    entry manual man "$man/man1/curvelrc.1"
    entry manual bash "$data/bash-completion/completions/curvelrc"
    entry manual zsh "$data/zsh/site-functions/_curvelrc"
    entry manual fish "$data/fish/vendor_completions.d/curvelrc.fish"
fi

if [[ $action == uninstall && -d $root$cmake && -z $(ls -A "$root$cmake") ]]; then
    rmdir "$root$cmake"
elif [[ $action == install && -z $root && $system != Darwin ]]; then
    echo "For programs to find $soname, run ldconfig, or put $lib in LD_LIBRARY_PATH."
fi
