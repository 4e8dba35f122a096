# Included by the Makefile: the tests of the C interface and of the C++ wrapper.

# The sanitizer builds set these three.
TEST_BUILD ?= $(BUILD)/tests
TEST_LIB ?= $(STATIC_LIB)
TEST_RUNTIME ?=

ifeq ($(SYSTEM),Windows)
TEST_FLAGS := -Ic_tests/windows
endif

C_TEST_OBJECTS := $(patsubst c_tests/%.c,$(TEST_BUILD)/%.o,$(wildcard c_tests/*.c))
CXX_TEST_OBJECTS := $(addprefix $(TEST_BUILD)/,wrapper.o harness.o stripe.o)

HOST_TEST_OBJECTS := $(patsubst c_tests/%.c,$(TEST_BUILD)/%.o,$(wildcard c_tests/host/*.c)) \
	$(addprefix $(TEST_BUILD)/,harness.o stripe.o)

.PHONY: test-c test-host test-cxx

$(TEST_BUILD)/%.o: c_tests/%.c c_tests/harness.h include/curvelrc.h
	@mkdir -p $(@D)
	$(CC) -std=c99 -D_DEFAULT_SOURCE $(WARNINGS) $(CFLAGS) $(TEST_FLAGS) -Iinclude -c $< -o $@

$(TEST_BUILD)/%.o: c_tests/%.cpp c_tests/harness.h $(HEADERS)
	@mkdir -p $(@D)
	$(CXX) -std=c++17 $(WARNINGS) $(CXXFLAGS) -Iinclude -c $< -o $@

$(TEST_BUILD)/c_tests$(EXE): $(C_TEST_OBJECTS) $(TEST_LIB)
	$(CC) $(TEST_RUNTIME) $^ $(LDFLAGS) $(NATIVE_LIBS) $(POSIX_LIBS) -o $@

$(TEST_BUILD)/cxx_tests: $(CXX_TEST_OBJECTS) $(TEST_LIB)
	$(CXX) $(TEST_RUNTIME) $^ $(LDFLAGS) $(NATIVE_LIBS) -o $@

$(TEST_BUILD)/canary: $(TEST_BUILD)/sanitizer/canary.o $(TEST_LIB)
	$(CC) $(TEST_RUNTIME) $^ $(LDFLAGS) $(NATIVE_LIBS) -o $@

test-c: $(TEST_BUILD)/c_tests$(EXE)
	$(RUNNER) $< $(ONLY)

$(filter $(TEST_BUILD)/host/%,$(HOST_TEST_OBJECTS)): c_tests/host/workload.h

$(TEST_BUILD)/host_tests: $(HOST_TEST_OBJECTS) $(STATIC_LIB)
	$(CC) -Wl,--wrap=malloc $^ $(LDFLAGS) $(NATIVE_LIBS) -o $@

$(TEST_BUILD)/plugin.so: $(STATIC_LIB)
	@mkdir -p $(@D)
	$(CC) -shared -u clrc_code_new $< $(LDFLAGS) $(NATIVE_LIBS) -o $@

# These tests are about the linker, the loader and the heap, so they run without sanitizers.
ifneq ($(shell getconf GNU_LIBC_VERSION 2>/dev/null),)
test-host: $(TEST_BUILD)/host_tests $(TEST_BUILD)/plugin.so $(SHARED_LIB)
	PLUGIN=$(TEST_BUILD)/plugin.so SHARED_LIB=$(SHARED_LIB) $< $(ONLY)
else
test-host:
	@echo 'NOT RUN: the tests in c_tests/host need glibc.' >&2
endif

# REQUIRE_CXX=1 makes a missing C++ compiler a failure.
ifneq ($(REQUIRE_CXX)$(shell command -v $(firstword $(CXX)) 2>/dev/null),)
test-cxx: $(TEST_BUILD)/cxx_tests
	$<
else
test-cxx:
	@printf '%s\n' '' \
		'************************************************************************' \
		'  NOT RUN: the tests of include/curvelrc.hpp need a C++17 compiler,' \
		'  and `$(CXX)` was not found. Install one, or name it with CXX=.' \
		'************************************************************************' >&2
endif
