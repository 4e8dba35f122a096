# `make demo` and `make test` need Rust and a C compiler. docs/install.md lists every target.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Werror
# What starts a program of a cross build, such as an emulator.
RUNNER ?=

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
include packaging/system.mk

BUILD := target/c$(addprefix -,$(RUST_TARGET))
STATIC_LIB := $(BUILD)/libcurvelrc.a
SHARED_LIB := $(BUILD)/$(SONAME)
TOOL := $(BUILD)/curvelrc$(EXE)
HEADERS := include/curvelrc.h include/curvelrc.hpp

# With these listed, `sudo make install` after `make` does not need cargo.
LIB_SOURCES := Cargo.toml Cargo.lock build.rs $(shell find src -name '*.rs' ! -path 'src/bin/*')
TOOL_SOURCES := $(LIB_SOURCES) $(shell find src -name '*.rs' -path 'src/bin/*')
RELEASE := --release --locked --no-default-features --target-dir $(CARGO_TARGET_DIR) \
	$(addprefix --target ,$(RUST_TARGET))
BUILT := $(CARGO_TARGET_DIR)$(addprefix /,$(RUST_TARGET))/release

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
	@$(SEAL) $(BUILT)/libcurvelrc.a $@

$(SHARED_LIB): $(STATIC_LIB)
ifeq ($(SYSTEM),Windows)
	@cp $(BUILT)/curvelrc.dll $(BUILT)/libcurvelrc.dll.a $(@D)
else
# Linked here, because cargo takes flags for one library only in a compilation of its own.
	$(CC) $(SHARED_FLAGS) $(LDFLAGS) $(NATIVE_LIBS) -o $@
	@ln -sf $(SONAME) $(BUILD)/$(SHARED_LINK)
endif

$(TOOL): $(TOOL_SOURCES)
	$(CARGO) build $(RELEASE) --features cli --bin curvelrc
	@mkdir -p $(@D)
	@install $(BUILT)/$(@F) $@

$(BUILD)/demo$(EXE): examples/demo.c include/curvelrc.h $(STATIC_LIB)
	$(CC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude $< $(STATIC_LIB) $(LDFLAGS) $(NATIVE_LIBS) \
		$(POSIX_LIBS) -o $@

# The file's name goes through the environment, so that it may hold blanks and quotes.
demo: export DEMO_FILE = $(or $(value FILE),Cargo.lock)
demo: $(BUILD)/demo$(EXE)
	@$(RUNNER) $< "$$DEMO_FILE"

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
