# The Ceph plugin. docs/ceph.md is its manual.

CEPH_SOURCE := integrations/ceph
CEPH_BUILD := target/ceph
CEPH_PLUGIN := $(CEPH_BUILD)/libec_curvelrc.so

# A daemon loads only a plugin that was built for its own version.
CEPH_VERSION ?= $(word 3,$(shell ceph-osd --version 2>/dev/null))
CEPH_MAJOR = $(firstword $(subst ., ,$(CEPH_VERSION)))

CEPH_COMPILE = $(CXX) -std=c++17 $(WARNINGS) $(CXXFLAGS) -fPIC -Iinclude \
	-DCEPH_VERSION='"$(CEPH_VERSION)"' -DCEPH_MAJOR=$(CEPH_MAJOR)
CEPH_LINK = $(CXX) -shared $(LDFLAGS) -Wl,--version-script=$(CEPH_SOURCE)/exports.map \
	-Wl,--exclude-libs,ALL -Wl,--gc-sections
CEPH_HEADERS := $(wildcard $(CEPH_SOURCE)/*.hpp $(CEPH_SOURCE)/*/*.hpp) include/curvelrc.h

.PHONY: ceph ceph-packages ceph-check ceph-test ceph-bench ceph-always

ceph: $(CEPH_PLUGIN)

ceph-packages:
	@$(CEPH_SOURCE)/tests/install-packages.sh

ceph-check: ceph-packages $(CEPH_PLUGIN) $(CEPH_BUILD)/tests/libec_interface.so
	$(CEPH_SOURCE)/tests/check.sh $(CEPH_BUILD)

ceph-test: ceph-packages $(CEPH_PLUGIN)
	$(CEPH_SOURCE)/tests/trial.sh $(CEPH_BUILD)

ceph-bench: ceph-packages $(CEPH_PLUGIN) $(CEPH_BUILD)/tests/libec_bench.so
	$(CEPH_SOURCE)/tests/bench.sh $(CEPH_BUILD)

# Rewritten only when Ceph's version changes, so that an upgrade rebuilds everything.
$(CEPH_BUILD)/version: ceph-always
	@test -n '$(CEPH_VERSION)' || { echo "Ceph's version is unknown: install ceph-osd" \
		"(make ceph-packages), or give it, as in CEPH_VERSION=16.2.15" >&2; exit 1; }
	@mkdir -p $(@D)/tests
	@echo '$(CEPH_VERSION)' | cmp -s - $@ || echo '$(CEPH_VERSION)' >$@

$(CEPH_BUILD)/%.o: $(CEPH_SOURCE)/%.cpp $(CEPH_HEADERS) $(CEPH_BUILD)/version
	$(CEPH_COMPILE) -c $< -o $@

$(CEPH_PLUGIN): $(addprefix $(CEPH_BUILD)/,erasure_code.o profile.o coder.o) $(STATIC_LIB)
	$(CEPH_LINK) $^ $(NATIVE_LIBS) -o $@

$(CEPH_BUILD)/tests/libec_interface.so $(CEPH_BUILD)/tests/libec_bench.so: \
		$(CEPH_BUILD)/tests/libec_%.so: $(CEPH_BUILD)/tests/%.o $(CEPH_BUILD)/tests/guest.o $(STATIC_LIB)
	$(CEPH_LINK) $^ $(NATIVE_LIBS) -o $@
