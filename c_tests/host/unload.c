/* dlclose, while a thread that has called the library lives on. Make names the files to load. */

#include "workload.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>

static pthread_barrier_t barrier;

/* The loaded library's own `name`, and not the one that this program links. */
#define LOADED(library, name) (__extension__(__typeof__(&name)) dlsym(library, #name))

static void *work_and_outlive(void *library) {
    enum { SHARDS = 9, LEN = 192 };
    uint8_t bytes[SHARDS][LEN] = {{1}}, *shards[SHARDS];
    for (size_t i = 0; i < SHARDS; i++)
        shards[i] = bytes[i];
    const uint32_t lost = 0;
    clrc_code *code;
    OK(LOADED(library, clrc_code_new)(PACKED, &code));
    OK(LOADED(library, clrc_reconstruct)(code, shards, SHARDS, &lost, 1, LEN));
    CHECK(bytes[0][0] == 0);
    LOADED(library, clrc_code_free)(code);
    pthread_barrier_wait(&barrier);
    /* The library is closed here. */
    pthread_barrier_wait(&barrier);
    return NULL;
}

/* Returns whether the file that `variable` names stayed loaded. */
static bool close_under_a_thread(const char *variable) {
    const char *path = getenv(variable);
    CHECK(path);
    void *library = dlopen(path, RTLD_NOW);
    CHECK(library);
    pthread_t thread;
    CHECK(pthread_barrier_init(&barrier, NULL, 2) == 0);
    CHECK(pthread_create(&thread, NULL, work_and_outlive, library) == 0);
    pthread_barrier_wait(&barrier);
    CHECK(dlclose(library) == 0);
    pthread_barrier_wait(&barrier);
    CHECK(pthread_join(thread, NULL) == 0 && pthread_barrier_destroy(&barrier) == 0);
    return dlopen(path, RTLD_NOW | RTLD_NOLOAD) != NULL;
}

static pthread_key_t first_free_key(void) {
    pthread_key_t key;
    CHECK(pthread_key_create(&key, NULL) == 0 && pthread_key_delete(key) == 0);
    return key;
}

TEST(the_shared_library_stays_loaded_after_dlclose) {
    CHECK(close_under_a_thread("SHARED_LIB"));
}

TEST(a_plugin_is_unloaded_and_gives_its_key_back) {
    pthread_key_t before = first_free_key();
    for (int round = 0; round < 3; round++)
        CHECK(!close_under_a_thread("PLUGIN"));
    CHECK(first_free_key() == before);
}
