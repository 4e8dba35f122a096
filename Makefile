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
# Set here, because from build.rs the flag would reach the libraries of crates that depend on this
# one. Apple's linker has no such flag.
SONAME_FLAG := $(if $(filter Darwin,$(shell uname -s)),,-C link-arg=-Wl,-soname,$(SONAME))

.PHONY: all lib demo test test-rust bench fuzz clean
.DELETE_ON_ERROR:
# Cargo uses every core by itself, and two of its builds would overwrite each other's libraries.
.NOTPARALLEL:

all: lib $(TOOL)

lib: $(STATIC_LIB) $(SHARED_LIB)

# One compilation gives both libraries. They are copied at once, as the tool's build replaces them.
$(STATIC_LIB): $(LIB_SOURCES)
	$(CARGO) rustc $(RELEASE) --lib --crate-type staticlib,cdylib -- $(SONAME_FLAG)
	@mkdir -p $(@D)
	@cp $(CARGO_TARGET_DIR)/release/libcurvelrc.a $@
ifneq ($(SONAME_FLAG),)
	@install $(CARGO_TARGET_DIR)/release/libcurvelrc.so $(SHARED_LIB)
	@ln -sf $(SONAME) $(BUILD)/libcurvelrc.so

$(SHARED_LIB): $(STATIC_LIB) ;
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

test: test-rust test-c test-cxx

test-rust:
	$(CARGO) test --locked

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
-include integrations/ceph/ceph.mk
