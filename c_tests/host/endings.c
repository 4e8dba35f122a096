/* Calls from a thread that is being cancelled, from one that ends, and from a process that exits.
 */

#include "workload.h"

#include <malloc.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

static void *run_thread(void *(*body)(void *), void *argument) {
    pthread_t thread;
    void *result;
    CHECK(pthread_create(&thread, NULL, body, argument) == 0);
    CHECK(pthread_join(thread, &result) == 0);
    return result;
}

static void *work_with_a_cancel_pending(void *finished) {
    CHECK(pthread_cancel(pthread_self()) == 0);
    use_library();
    *(bool *)finished = true;
    pthread_testcancel();
    return NULL;
}

TEST(no_call_is_a_cancellation_point) {
    bool finished = false;
    CHECK(run_thread(work_with_a_cancel_pending, &finished) == PTHREAD_CANCELED);
    CHECK(finished);
}

static pthread_key_t key;
static const clrc_code *shared_codes[2];
static size_t destructor_calls;

static void use_shared_codes(void) {
    for (size_t i = 0; i < COUNT(shared_codes); i++)
        use_code(shared_codes[i]);
}

static void work_in_a_destructor(void *has_worked) {
    CHECK(*(bool *)has_worked == (strstr(clrc_last_error(), "entries") != NULL));
    use_shared_codes();
    destructor_calls++;
}

static void *end_with_the_key_set(void *works_first) {
    if (*(bool *)works_first)
        use_shared_codes();
    CHECK(pthread_setspecific(key, works_first) == 0);
    return NULL;
}

static size_t heap_in_use(void) {
    struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

static void expect_no_leak_from_destructors(void) {
    enum { WARM_UP = 10, THREADS = 200, SMALLEST_BLOCK = 16 };
    shared_codes[0] = make_code(PACKED, NULL);
    shared_codes[1] = make_code(LONG, NULL);
    size_t before = 0;
    for (size_t i = 0; i < WARM_UP + THREADS; i++) {
        if (i == WARM_UP)
            before = heap_in_use();
        bool works_first = i % 2;
        run_thread(end_with_the_key_set, &works_first);
    }
    note("the heap went from %zu to %zu bytes", before, heap_in_use());
    CHECK(destructor_calls == WARM_UP + THREADS);
    CHECK(heap_in_use() < before + THREADS / 2 * SMALLEST_BLOCK);
}

/* Destructors run in the order in which their keys were made. */
TEST(a_destructor_that_runs_before_the_librarys_leaks_nothing) {
    CHECK(pthread_key_create(&key, work_in_a_destructor) == 0);
    expect_no_leak_from_destructors();
}

TEST(a_destructor_that_runs_after_the_librarys_leaks_nothing) {
    use_library();
    CHECK(pthread_key_create(&key, work_in_a_destructor) == 0);
    expect_no_leak_from_destructors();
}

TEST(calls_work_in_a_process_with_no_key_to_spare) {
    CHECK(pthread_key_create(&key, work_in_a_destructor) == 0);
    for (pthread_key_t other; pthread_key_create(&other, NULL) == 0;)
        continue;
    expect_no_leak_from_destructors();
}

static const char *earlier_text;

static void work_at_exit(void) {
    CHECK(strstr(earlier_text, "before") && strstr(clrc_last_error(), "before"));
    clrc_code *code;
    CHECK(clrc_code_new("during:k=1", &code) == CLRC_ERR_SPEC);
    CHECK(strstr(clrc_last_error(), "during"));
    use_library();
}

TEST(an_atexit_handler_has_the_old_error_and_a_new_one) {
    CHECK(atexit(work_at_exit) == 0);
    use_library();
    clrc_code *code;
    CHECK(clrc_code_new("before:k=1", &code) == CLRC_ERR_SPEC);
    earlier_text = clrc_last_error();
}
