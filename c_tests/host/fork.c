/*
 * Forks while another thread is inside the library.
 *
 * Chance would seldom hit the moments that matter, so the linker sends the library's calls of
 * malloc here. One thread stops in each of them, also under a lock or in the middle of making a
 * table, while the main thread forks a child that must do the same work.
 */

#include "workload.h"

#include <pthread.h>
#include <semaphore.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CHILD_SECONDS = 30 };

static __thread bool stops_in_malloc;
static sem_t stopped, resumed;
static bool finished;
static const char *spec;
/* NULL until the other thread has made it. */
static clrc_code *shared_code;

void *__real_malloc(size_t size);

void *__wrap_malloc(size_t size) {
    if (stops_in_malloc)
        CHECK(sem_post(&stopped) == 0 && sem_wait(&resumed) == 0);
    return __real_malloc(size);
}

static void *work_with_stops(void *unused) {
    stops_in_malloc = true;
    shared_code = make_code(spec, NULL);
    use_code(shared_code);
    stops_in_malloc = false;
    finished = true;
    CHECK(sem_post(&stopped) == 0);
    return unused;
}

static void expect_a_child_to_work(void) {
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        alarm(CHILD_SECONDS);
        clrc_code *code = shared_code ? shared_code : make_code(spec, NULL);
        use_code(code);
        clrc_code_free(code);
        _exit(0);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child);
    CHECK(WIFEXITED(status) && WEXITSTATUS(status) == 0);
}

static void fork_at_every_allocation(const char *chosen) {
    spec = chosen;
    CHECK(sem_init(&stopped, 0, 0) == 0 && sem_init(&resumed, 0, 0) == 0);
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, work_with_stops, NULL) == 0);
    size_t forks = 0;
    while (sem_wait(&stopped) == 0 && !finished) {
        note("allocation %zu", forks++);
        expect_a_child_to_work();
        CHECK(sem_post(&resumed) == 0);
    }
    CHECK(pthread_join(thread, NULL) == 0);
    CHECK(finished && forks > 100);
}

TEST(a_child_works_whenever_it_is_forked_with_a_foreign_matrix) {
    fork_at_every_allocation(SEARCHED);
}

TEST(a_child_works_whenever_it_is_forked_with_a_curve) {
    fork_at_every_allocation(PACKED);
}
