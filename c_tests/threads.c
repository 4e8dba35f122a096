/* Handles shared between threads. ThreadSanitizer runs the tests whose names start "threads". */

#include "harness.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>

enum { THREADS = 8, LEN = 600, ROUNDS = 200 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t all_here = PTHREAD_COND_INITIALIZER;
static size_t arrivals;

/* A barrier, which not every pthreads has. */
static void wait_for_all(void) {
    pthread_mutex_lock(&lock);
    size_t enough = (arrivals++ / THREADS + 1) * THREADS;
    pthread_cond_broadcast(&all_here);
    while (arrivals < enough)
        pthread_cond_wait(&all_here, &lock);
    pthread_mutex_unlock(&lock);
}

static void (*work)(uint32_t thread);

static void *start(void *thread) {
    wait_for_all();
    work((uint32_t)(uintptr_t)thread);
    return NULL;
}

static void in_threads(void (*body)(uint32_t thread)) {
    pthread_t threads[THREADS];
    work = body;
    for (uintptr_t i = 0; i < THREADS; i++)
        CHECK(pthread_create(&threads[i], NULL, start, (void *)i) == 0);
    for (size_t i = 0; i < THREADS; i++)
        CHECK(pthread_join(threads[i], NULL) == 0);
}

static const char *const SPECS[] = {LRC, "tamo-barg:q=64,r=7,fibres=2,k=12",
                                    "tamo-barg:q=65536,r=7,fibres=2,k=12"};
static uint32_t crcs[THREADS][COUNT(SPECS)][N];

static void make_and_encode(uint32_t thread) {
    for (size_t i = 0; i < COUNT(SPECS); i++) {
        clrc_code *code = make_code(SPECS[i], NULL);
        stripe s = stripe_new(code, LEN);
        OK(clrc_encode_crc32c(code, s.inputs, K, s.shards + K, N - K, LEN, crcs[thread][i], N));
        stripe_free(&s);
        clrc_code_free(code);
    }
}

TEST(threads_make_the_first_use_together) {
    in_threads(make_and_encode);
    make_and_encode(0);
    for (size_t thread = 1; thread < THREADS; thread++)
        CHECK(memcmp(crcs[thread], crcs[0], sizeof crcs[0]) == 0);
}

static clrc_code *shared_code;
static clrc_plan *shared_plan;
static const uint32_t PLANNED[] = {0, 1};

static void use_every_call(uint32_t thread) {
    const clrc_code *code = shared_code;
    stripe s = stripe_new(code, LEN);
    size_t lower, upper, count;
    OK(clrc_code_distance(code, &lower, &upper));
    CHECK(lower == upper && lower > 3);
    for (uint32_t round = 0; round < ROUNDS; round++) {
        /* The threads meet the same patterns at different times. */
        uint32_t turn = round + thread, bad[N];
        const uint32_t lost[] = {turn % 5, 5 + turn % 4, 9 + turn % 7};
        stripe_lose(&s, lost, 3);
        OK(clrc_reconstruct(code, s.shards, N, lost, 3, LEN));

        stripe_lose(&s, PLANNED, 2);
        stripe_run(&s, shared_plan, s.shards, 2);
        clrc_plan *part;
        OK(clrc_plan_part(shared_plan, clrc_plan_reads(shared_plan), 3, &part));
        clrc_plan_free(part);

        OK(clrc_mul_add(code, 1, s.shards[11], s.shards[lost[0]], LEN));
        OK(clrc_locate(code, s.inputs, N, LEN, bad, &count));
        CHECK(count == 1 && bad[0] == lost[0]);
        OK(clrc_update_delta(code, lost[0], s.shards[11], s.shards + K, N - K, LEN));
        bool sound;
        OK(clrc_verify(code, s.inputs, N, LEN, &sound));
        CHECK(sound);
        OK(clrc_mul_add(code, 1, s.shards[11], s.shards[lost[0]], LEN));
        OK(clrc_update(code, lost[0], NULL, s.shards[11], s.shards + K, N - K, LEN));
        CHECK(stripe_is_as_saved(&s));
    }
    stripe_free(&s);
}

TEST(threads_share_a_code_and_a_plan) {
    for (size_t i = 0; i < COUNT(SPECS); i++) {
        note("%s", SPECS[i]);
        shared_code = make_code(SPECS[i], NULL);
        OK(clrc_plan_new(shared_code, PLANNED, 2, PLANNED, 2, NULL, 0, &shared_plan));
        in_threads(use_every_call);
        clrc_plan_free(shared_plan);
        clrc_code_free(shared_code);
    }
}

static void fail_in_my_own_way(uint32_t thread) {
    char spec[32];
    clrc_code *code;
    snprintf(spec, sizeof spec, "family%u:k=1", (unsigned)thread);
    CHECK(clrc_code_new(spec, &code) == CLRC_ERR_SPEC);
    wait_for_all();
    *strchr(spec, ':') = '\0';
    CHECK(strstr(clrc_last_error(), spec));
}

TEST(threads_have_their_own_last_error) {
    in_threads(fail_in_my_own_way);
    CHECK(strcmp(clrc_last_error(), "") == 0);
}

static pthread_key_t key;

/* The second time round, the library's own thread-local state is surely gone. */
static void at_thread_exit(void *turn) {
    use_every_call(0);
    clrc_code *code;
    CHECK(clrc_code_new("", &code) == CLRC_ERR_SPEC && clrc_last_error() != NULL);
    if (turn == &key)
        pthread_setspecific(key, &lock);
}

/* glibc never frees thread-local state that is first made in a destructor, so it is made here. */
static void use_then_exit(uint32_t thread) {
    fail_in_my_own_way(thread);
    use_every_call(thread);
    pthread_setspecific(key, &key);
}

TEST(calls_work_while_a_thread_ends) {
    shared_code = make_code(LRC, NULL);
    OK(clrc_plan_new(shared_code, PLANNED, 2, PLANNED, 2, NULL, 0, &shared_plan));
    CHECK(pthread_key_create(&key, at_thread_exit) == 0);
    in_threads(use_then_exit);
    clrc_plan_free(shared_plan);
    clrc_code_free(shared_code);
}
