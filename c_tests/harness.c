/* Runs the tests, or those whose names hold one of the arguments, each in a process of its own. */

#include "harness.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#ifndef _WIN32
#include <sys/wait.h>
#endif

enum { MAX_TESTS = 256, NOTE_BYTES = 512, TIME_LIMIT_SECONDS = 300 };

static struct {
    const char *name;
    void (*body)(void);
} tests[MAX_TESTS];
static size_t test_count;

/* Shared with the test's process, so that it outlives a crash. */
static char *last_note;

void register_test(const char *name, void (*body)(void)) {
    CHECK(test_count < MAX_TESTS);
    tests[test_count].name = name;
    tests[test_count++].body = body;
}

void fail(const char *file, int line, const char *what) {
    fprintf(stderr, "%s:%d: failed: %s\n    last error: \"%s\"\n", file, line, what,
            clrc_last_error());
    _exit(1);
}

void note(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(last_note, NOTE_BYTES, format, arguments);
    va_end(arguments);
}

#ifdef _WIN32
/* There is no fork, so the program starts itself again, and this variable names the test. */
#define ALONE "CURVELRC_TEST_ALONE"

static bool passes_alone(size_t test) {
    setenv(ALONE, tests[test].name, 1);
    return _spawnl(_P_WAIT, _pgmptr, "c_tests", NULL) == 0;
}

static void run_if_started_alone(void) {
    const char *name = getenv(ALONE);
    for (size_t test = 0; name && test < test_count; test++) {
        if (strcmp(name, tests[test].name) == 0) {
            tests[test].body();
            exit(0);
        }
    }
    CHECK(!name);
}
#else
static bool passes_alone(size_t test) {
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        alarm(TIME_LIMIT_SECONDS);
        tests[test].body();
        exit(0);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child);
    if (WIFSIGNALED(status))
        printf("       %s:\n", strsignal(WTERMSIG(status)));
    return WIFEXITED(status) && WEXITSTATUS(status) == 0;
}

static void run_if_started_alone(void) {}
#endif

static bool passes(size_t test) {
    last_note[0] = '\0';
    fflush(stdout);
    bool passed = passes_alone(test);
    printf("%-6s %s\n", passed ? "ok" : "FAILED", tests[test].name);
    if (!passed && last_note[0])
        printf("       at %s\n", last_note);
    return passed;
}

int main(int argc, char **argv) {
    last_note = mmap(NULL, NOTE_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANON, -1, 0);
    CHECK(last_note != MAP_FAILED);
    run_if_started_alone();
    size_t passed = 0, failed = 0;
    for (size_t test = 0; test < test_count; test++) {
        bool chosen = argc == 1;
        for (int i = 1; i < argc; i++)
            chosen |= strstr(tests[test].name, argv[i]) != NULL;
        if (chosen)
            ++*(passes(test) ? &passed : &failed);
    }
    /* Only now, or no test would be the first to look at the CPU. */
    printf("back ends:");
    for (size_t i = 0; clrc_backend_name(i); i++)
        printf(" %s", clrc_backend_name(i));
    printf("\n%zu passed, %zu failed\n", passed, failed);
    return passed == 0 || failed > 0;
}
