/* Encodes a file, loses shards and gets them back. Run it with `make demo FILE=path`. */

#define _POSIX_C_SOURCE 200809L

#include <curvelrc.h>

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define SPEC "lrc:k=12,groups=2,global=2"
enum { K = 12, N = 16, LONGEST_SHARD = 32 * 1024 };

static const uint32_t ONE_LOSS[] = {3};
static const uint32_t THREE_LOSSES[] = {0, 1, 2};

/* One stripe at a time, so that a file of any size fits. The shards lie one after another. */
static uint8_t stripe[N * LONGEST_SHARD], original[N * LONGEST_SHARD];
static uint8_t *shards[N];
static size_t len;

/* Both are made once, and serve every stripe. */
static clrc_code *code;
static clrc_plan *repair_plan;

static void fail(const char *what, const char *why) {
    fprintf(stderr, "demo: %s: %s\n", what, why);
    exit(1);
}

static void check(clrc_status status) {
    if (status != CLRC_OK)
        fail(clrc_status_name(status), clrc_last_error());
}

/* Cuts the next part of the file into K data shards, padded with zeros. Returns its size. */
static size_t read_stripe(FILE *file) {
    size_t size = fread(stripe, 1, K * LONGEST_SHARD, file);
    if (size > 0) {
        check(clrc_code_shard_len(code, size, &len));
        memset(stripe + size, 0, K * len - size);
        for (size_t i = 0; i < N; i++)
            shards[i] = stripe + i * len;
    }
    return size;
}

static void encode(void) {
    check(clrc_encode(code, (const uint8_t *const *)shards, K, shards + K, N - K, len));
}

/* The plan gets only the shards that it asked for: the rest of the lost shard's group. */
static void repair_one(void) {
    const uint8_t *reads[K];
    size_t count = clrc_plan_read_count(repair_plan);
    const uint32_t *numbers = clrc_plan_reads(repair_plan);
    for (size_t i = 0; i < count; i++)
        reads[i] = shards[numbers[i]];
    check(clrc_plan_run(repair_plan, reads, count, &shards[ONE_LOSS[0]], 1, len));
}

/* With the whole stripe at hand, one call does the planning too. */
static void recover_three(void) {
    check(clrc_reconstruct(code, shards, N, THREE_LOSSES, 3, len));
}

static void lose_and_compare(const uint32_t *lost, size_t count, void (*get_back)(void)) {
    for (size_t i = 0; i < count; i++)
        memset(shards[lost[i]], 0xDD, len);
    get_back();
    if (memcmp(stripe, original, N * len) != 0)
        fail("comparing", "the shards differ from the originals");
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* Repeats the work on the current stripe for a tenth of a second. */
static double gigabytes_a_second(void (*work)(void), size_t bytes) {
    double start = now(), seconds, calls = 0;
    do {
        for (int i = 0; i < 64; i++, calls++)
            work();
        seconds = now() - start;
    } while (seconds < 0.1);
    return calls * (double)bytes / seconds / 1e9;
}

static void print_reads(const char *title, const uint32_t *lost, size_t count) {
    clrc_plan *plan;
    check(clrc_plan_new(code, lost, count, lost, count, NULL, 0, &plan));
    printf("%-14s read %zu shards where Reed-Solomon reads %d:", title, clrc_plan_read_count(plan),
           K);
    for (size_t i = 0; i < clrc_plan_read_count(plan); i++)
        printf(" %u", (unsigned)clrc_plan_reads(plan)[i]);
    printf("\n");
    clrc_plan_free(plan);
}

int main(int argc, char **argv) {
    if (argc != 2)
        fail("usage", "demo FILE");
    FILE *file = fopen(argv[1], "rb");
    if (!file)
        fail(argv[1], strerror(errno));
    check(clrc_code_new(SPEC, &code));
    check(clrc_plan_new(code, ONE_LOSS, 1, ONE_LOSS, 1, NULL, 0, &repair_plan));

    unsigned long long total = 0;
    size_t timed_len = 0;
    double encoding = 0, repairing = 0, recovering = 0;
    for (size_t size; (size = read_stripe(file)) > 0; total += size) {
        encode();
        memcpy(original, stripe, N * len);
        lose_and_compare(ONE_LOSS, 1, repair_one);
        lose_and_compare(THREE_LOSSES, 3, recover_three);
        if (total == 0) {
            timed_len = len;
            encoding = gigabytes_a_second(encode, K * len);
            repairing = gigabytes_a_second(repair_one, len);
            recovering = gigabytes_a_second(recover_three, K * len);
        }
    }
    if (ferror(file))
        fail(argv[1], strerror(errno));

    printf("File           %s, %llu bytes\n", argv[1], total);
    printf("Code           %s: %d data and %d parity shards\n", clrc_code_spec(code), K, N - K);
    printf("Back end       %s\n", clrc_code_backend(code));
    print_reads("Lost shard 3", ONE_LOSS, 1);
    print_reads("Lost 0, 1, 2", THREE_LOSSES, 3);
    if (total == 0) {
        printf("The file is empty: it has no stripe to compare or to time.\n");
    } else {
        printf("Compared       every byte came back, both times\n\n");
        printf("Speed on the first stripe (shards of %zu bytes, in cache, one thread)\n",
               timed_len);
        printf("  encode         %6.1f GB/s of data\n", encoding);
        printf("  repair one     %6.1f GB/s of bytes rebuilt\n", repairing);
        printf("  recover three  %6.1f GB/s of data\n", recovering);
    }

    clrc_plan_free(repair_plan);
    clrc_code_free(code);
    fclose(file);
    return 0;
}
