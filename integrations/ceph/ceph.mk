# The Ceph plugin. docs/ceph.md is its manual.
#
# Each goal that people type gets Ceph and the library ready, and then has a second make compile
# the plugin. With CEPH_SUITE, that one runs in a chroot of the Debian release. A chroot has no
# Rust, so the library is always built outside.

CEPH_SOURCE := integrations/ceph
CEPH_TESTS := $(CEPH_SOURCE)/tests
CEPH_BUILD := target/ceph$(if $(CEPH_SUITE),-$(CEPH_SUITE))
CEPH_PLUGIN := $(CEPH_BUILD)/libec_curvelrc.so

# The trial begins with the plugin's first release. That does not build for Ceph 20, so for forky
# it runs on trixie's Ceph 18, and the trial upgrades the cluster.
CEPH_FIRST := target/ceph-first-release
CEPH_SUITE_BEFORE := $(patsubst forky,trixie,$(CEPH_SUITE))

# $(call ceph_in,SUITE) goes before a command. With no suite, the command runs on this machine.
ceph_in = $(if $(1),$(CEPH_TESTS)/in-suite.sh $(1))
CEPH_MAKE = $(call ceph_in,$(CEPH_SUITE)) \
	$(if $(CEPH_SUITE),make CEPH_SUITE=$(CEPH_SUITE),$(MAKE)) \
	--no-print-directory --assume-old=$(STATIC_LIB)

.PHONY: ceph ceph-packages ceph-check ceph-abi ceph-test ceph-bench ceph-test-build ceph-always

ceph: $(if $(CEPH_SUITE),ceph-packages) $(STATIC_LIB)
	@$(CEPH_MAKE) $(CEPH_PLUGIN)

# Every log begins with the version, so nothing before it prints.
ceph-packages:
	@$(call ceph_in,$(CEPH_SUITE)) $(CEPH_TESTS)/install-packages.sh
	@$(call ceph_in,$(CEPH_SUITE)) ceph-osd --version

ceph-check: ceph-packages $(STATIC_LIB) $(if $(CEPH_SUITE),ceph-abi)
	@$(CEPH_MAKE) $(CEPH_PLUGIN) $(CEPH_BUILD)/tests/libec_interface.so
	@$(call ceph_in,$(CEPH_SUITE)) $(CEPH_TESTS)/check.sh $(CEPH_BUILD)

ceph-abi: ceph-packages
	@$(CEPH_MAKE) $(CEPH_BUILD)/tests/declarations.o
	@$(call ceph_in,$(CEPH_SUITE)) $(CEPH_TESTS)/abi.sh $(CEPH_BUILD)

ceph-bench: ceph-packages $(STATIC_LIB)
	@$(CEPH_MAKE) $(CEPH_PLUGIN) $(CEPH_BUILD)/tests/libec_bench.so
	@$(call ceph_in,$(CEPH_SUITE)) $(CEPH_TESTS)/bench.sh $(CEPH_BUILD)

ceph-test-build: ceph-packages $(STATIC_LIB)
	@$(CEPH_MAKE) $(CEPH_PLUGIN) $(CEPH_BUILD)/tests/client
	@CARGO='$(CARGO)' $(CEPH_TESTS)/first-release.sh $(CEPH_FIRST) $(CEPH_SUITE_BEFORE)

ceph-test: ceph-test-build
	@$(call ceph_in,$(if $(CEPH_SUITE),--beside $(CEPH_SUITE_BEFORE) $(CEPH_SUITE))) \
		$(CEPH_TESTS)/trial.sh $(CEPH_BUILD) $(CEPH_FIRST)/target/ceph$(CEPH_SUITE_BEFORE:%=-%)

# A daemon loads only a plugin that was built for its own version.
CEPH_VERSION ?= $(word 3,$(shell ceph-osd --version 2>/dev/null))
CEPH_MAJOR = $(firstword $(subst ., ,$(CEPH_VERSION)))

CEPH_COMPILE = $(CXX) -std=c++$(if $(filter 20,$(CEPH_MAJOR)),20,17) $(WARNINGS) $(CXXFLAGS) -fPIC \
	-Iinclude -DCEPH_VERSION='"$(CEPH_VERSION)"' -DCEPH_MAJOR=$(CEPH_MAJOR)
CEPH_LINK = $(CXX) -shared $(LDFLAGS) -Wl,--version-script=$(CEPH_SOURCE)/exports.map \
	-Wl,--exclude-libs,ALL -Wl,--gc-sections
ceph_objects = $(patsubst %,$(CEPH_BUILD)/%.o,$(1))

# Rewritten only when Ceph's version changes, so that an upgrade rebuilds everything.
$(CEPH_BUILD)/version: ceph-always
	@test -n '$(CEPH_VERSION)' || { echo "Ceph's version is unknown: install ceph-osd" \
		"(make ceph-packages), or give it, as in CEPH_VERSION=20.2.4" >&2; exit 1; }
	@test -e $(CEPH_SOURCE)/releases/ceph$(CEPH_MAJOR).cpp || { echo "The plugin builds for" \
		"Ceph 16, 18 and 20, and not for $(CEPH_VERSION)" >&2; exit 1; }
	@mkdir -p $(@D)/tests
	@echo '$(CEPH_VERSION)' | cmp -s - $@ || echo '$(CEPH_VERSION)' >$@

$(CEPH_BUILD)/%.o: $(CEPH_SOURCE)/%.cpp $(CEPH_BUILD)/version
	$(CEPH_COMPILE) -MMD -MP -c $< -o $@

$(CEPH_BUILD)/release.o: $(CEPH_BUILD)/version $(wildcard $(CEPH_SOURCE)/releases/*.cpp)
	$(CEPH_COMPILE) -MMD -MP -c $(CEPH_SOURCE)/releases/ceph$(CEPH_MAJOR).cpp -o $@

# The same again, with debug information on all that it declares, whether it uses it or not.
$(CEPH_BUILD)/tests/declarations.o: $(CEPH_BUILD)/release.o
	$(CEPH_COMPILE) -O0 -g -femit-class-debug-always -fno-eliminate-unused-debug-types \
		-c $(CEPH_SOURCE)/releases/ceph$(CEPH_MAJOR).cpp -o $@

$(CEPH_PLUGIN): $(call ceph_objects,plugin release erasure_code profile redefinition placement \
		coder layout) $(STATIC_LIB)
	$(CEPH_LINK) $^ $(NATIVE_LIBS) -o $@

$(CEPH_BUILD)/tests/libec_interface.so: $(call ceph_objects,$(addprefix tests/,guest stripe \
		interface profiles ranges optimizations)) $(STATIC_LIB)
	$(CEPH_LINK) $^ $(NATIVE_LIBS) -o $@

$(CEPH_BUILD)/tests/libec_bench.so: $(call ceph_objects,tests/guest tests/bench) $(STATIC_LIB)
	$(CEPH_LINK) $^ $(NATIVE_LIBS) -o $@

$(CEPH_BUILD)/tests/client: $(CEPH_BUILD)/tests/client.o
	$(CXX) $(LDFLAGS) $^ -lrados -lrbd -o $@

-include $(wildcard $(CEPH_BUILD)/*.d $(CEPH_BUILD)/tests/*.d)
