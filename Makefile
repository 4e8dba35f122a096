# `make demo` and `make test` need Rust and a C compiler. docs/install.md lists every target.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Werror
# What a program that links the static library needs from the system.
NATIVE_LIBS ?= -lpthread -ldl -lm

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
SONAME := libcurvelrc.so.1

BUILD := target/c
STATIC_LIB := $(BUILD)/libcurvelrc.a
SHARED_LIB := $(BUILD)/$(SONAME)
TOOL := $(BUILD)/curvelrc
HEADERS := include/curvelrc.h include/curvelrc.hpp

# With these listed, `sudo make install` after `make` does not need cargo.
LIB_SOURCES := Cargo.toml Cargo.lock build.rs $(shell find src -name '*.rs' ! -path 'src/bin/*')
TOOL_SOURCES := $(LIB_SOURCES) $(shell find src -name '*.rs' -path 'src/bin/*')
RELEASE := --release --locked --no-default-features --target-dir $(CARGO_TARGET_DIR)
SYSTEM := $(shell uname -s)
# With `nodelete`, each thread can free its scratch space even if it ends after a dlclose.
SHARED_FLAGS := -shared -Wl,-soname,$(SONAME),-z,nodelete,-z,relro,-z,now,-z,defs \
	-Wl,--gc-sections,--strip-debug,--as-needed

.PHONY: all lib demo test test-rust simulate bench fuzz clean
.DELETE_ON_ERROR:
# Cargo uses every core by itself, and two of its builds would overwrite each other's libraries.
.NOTPARALLEL:

all: lib $(TOOL)

lib: $(SHARED_LIB) $(STATIC_LIB)

# Cargo compiles the library again for each set of features. So when the tool is to follow, the
# library gets the tool's features, which change none of its code.
all: LIB_FEATURES := --features cli

$(STATIC_LIB): $(LIB_SOURCES) packaging/seal-archive.sh
	$(CARGO) build $(RELEASE) $(LIB_FEATURES) --lib
	@mkdir -p $(@D)
	@$(SEAL) $(CARGO_TARGET_DIR)/release/libcurvelrc.a $@

ifeq ($(SYSTEM),Darwin)
# Sealing the archive takes GNU binutils, so here it stays as cargo makes it.
SEAL := cp

.PHONY: $(SHARED_LIB)
$(SHARED_LIB):
	@echo "On macOS this Makefile builds no shared library, and installs nothing." \
		"'make $(STATIC_LIB) $(TOOL)' builds the static library and the tool," \
		"which are untested there." >&2; exit 1
else
SEAL := packaging/seal-archive.sh

# Linked here, because cargo takes flags for one library only in a compilation of its own.
$(SHARED_LIB): $(STATIC_LIB)
	$(CC) $(SHARED_FLAGS) -Wl,--whole-archive $< -Wl,--no-whole-archive \
		$(LDFLAGS) $(NATIVE_LIBS) -o $@
	@ln -sf $(SONAME) $(BUILD)/libcurvelrc.so
endif

$(TOOL): $(TOOL_SOURCES)
	$(CARGO) build $(RELEASE) --features cli --bin curvelrc
	@mkdir -p $(@D)
	@install $(CARGO_TARGET_DIR)/release/curvelrc $@

$(BUILD)/demo: examples/demo.c include/curvelrc.h $(STATIC_LIB)
	$(CC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude $< $(STATIC_LIB) $(LDFLAGS) $(NATIVE_LIBS) -o $@

# The file's name goes through the environment, so that it may hold blanks and quotes.
demo: export DEMO_FILE = $(or $(value FILE),Cargo.lock)
demo: $(BUILD)/demo
	@$< "$$DEMO_FILE"

test: test-rust test-c test-host test-cxx

test-rust:
	$(CARGO) test --locked --features header

HISTORIES ?= 100000
SEED ?= 0
simulate:
	CURVELRC_HISTORIES=$(HISTORIES) CURVELRC_SEED=$(SEED) \
		$(CARGO) test --locked --features header --bin curvelrc no_history -- --nocapture

bench: $(SHARED_LIB)
	@for tool in nasm autoreconf automake libtoolize; do command -v $$tool >/dev/null || { \
		echo "Building ISA-L needs $$tool. On Debian:" \
			"apt-get install nasm autoconf automake libtool libclang-dev" >&2; exit 1; }; done
	@$(CARGO) run --release --locked --manifest-path benches/race/Cargo.toml \
		--target-dir $(CARGO_TARGET_DIR)/race -- $(ARGS)

FUZZ_SECONDS ?= 60
fuzz:
	fuzz/run.sh $(FUZZ_SECONDS)

clean:
	$(CARGO) clean
	rm -rf $(BUILD)

include c_tests/tests.mk packaging/install.mk
-include bindings/bindings.mk integrations/ceph/ceph.mk
