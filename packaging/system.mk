# Included by the Makefile: what the libraries are called on each system, and how they are linked.

# A cross build names Rust's target, and a C compiler for it in CC.
RUST_TARGET ?=
ifeq ($(RUST_TARGET),)
SYSTEM := $(shell uname -s)
else
SYSTEM := $(strip $(if $(findstring darwin,$(RUST_TARGET)),Darwin, \
	$(if $(findstring windows,$(RUST_TARGET)),Windows, \
	$(if $(findstring linux,$(RUST_TARGET)),Linux,FreeBSD))))
endif

# The name that a program asks for when it starts, the installed file, and the name for -l.
SONAME := libcurvelrc.so.1
SHARED_FILE := libcurvelrc.so.$(VERSION)
SHARED_LINK := libcurvelrc.so
# Sealing the archive takes GNU binutils, so on other systems it stays as cargo makes it.
SEAL := cp
# With `nodelete`, each thread can free its scratch space even if it ends after a dlclose.
ELF_FLAGS = -shared -Wl,-soname,$(SONAME),-z,nodelete,-z,relro,-z,now \
	-Wl,--gc-sections,--strip-debug,--as-needed \
	-Wl,--whole-archive $(STATIC_LIB) -Wl,--no-whole-archive

ifeq ($(SYSTEM),Linux)
SEAL := packaging/seal-archive.sh
SHARED_FLAGS = $(ELF_FLAGS) -Wl,-z,defs

else ifeq ($(SYSTEM),Darwin)
SONAME := libcurvelrc.1.dylib
SHARED_FILE := libcurvelrc.$(VERSION).dylib
SHARED_LINK := libcurvelrc.dylib
SHARED_FLAGS = -dynamiclib -Wl,-install_name,@rpath/$(SONAME) \
	-Wl,-compatibility_version,1.0.0,-current_version,$(VERSION) \
	-Wl,-dead_strip,-exported_symbol,'_clrc_*',-force_load,$(STATIC_LIB)

else ifeq ($(SYSTEM),Windows)
SONAME := curvelrc.dll
EXE := .exe
# MinGW keeps the threads and the clock of the demo and the tests here.
POSIX_LIBS := -lpthread
NATIVE_LIBS ?= -lkernel32 -lntdll -luserenv -lws2_32 -ldbghelp

else
SHARED_FLAGS = $(ELF_FLAGS) -Wl,--version-script=packaging/exports.map
NATIVE_LIBS ?= -lpthread -lexecinfo -lrt -lutil -lm
endif

# What a program that links the static library needs from the system.
NATIVE_LIBS ?= -lpthread -ldl -lm
