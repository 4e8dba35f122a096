/*
 * A libFuzzer harness over curvelrc.h, to copy and adapt to the way your program uses the library.
 *
 *     clang -g -O1 -fsanitize=fuzzer,address round_trip.c $(pkg-config --cflags --libs curvelrc)
 *
 * The input chooses a code, a length and losses, and its other bytes are the data. Each shard is
 * an allocation of its own, so that AddressSanitizer sees any access outside it.
 */

#include <curvelrc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))

enum { MAX_SHARDS = 64, MAX_LOSSES = 8, HEADER = 3 + MAX_LOSSES, LOST = 0xA5 };

static const char *const SPECS[] = {
    "lrc:k=12,groups=2,global=2",
    "lrc:k=8,groups=3,global=4",
    "lrc:k=12,groups=2,global=2,local=2",
    "rs:k=6,m=3",
    "curve:q=16,A=y^5,B=x^4+x,ell=3/3/3,availability=2",
    "curve:q=64,A=y^3,B=x^8+x,fibres=3,k=16",
};
enum { CODES = sizeof SPECS / sizeof *SPECS };

static clrc_code *codes[CODES];
static size_t distances[CODES];

static void fail(const char *condition, int line) {
    fprintf(stderr, "line %d: %s is false (last error: %s)\n", line, condition, clrc_last_error());
    abort();
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc;
    (void)argv;
    for (size_t i = 0; i < CODES; i++) {
        size_t upper;
        CHECK(clrc_code_new(SPECS[i], &codes[i]) == CLRC_OK);
        CHECK(clrc_code_shards(codes[i]) <= MAX_SHARDS);
        CHECK(clrc_code_distance(codes[i], &distances[i], &upper) == CLRC_OK);
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size) {
    if (size <= HEADER) {
        return -1;
    }
    const clrc_code *code = codes[input[0] % CODES];
    const size_t n = clrc_code_shards(code), k = clrc_code_data_shards(code);
    const size_t len = (1 + (size_t)input[1]) * clrc_code_granule(code);

    uint8_t *shards[MAX_SHARDS], *originals[MAX_SHARDS];
    for (size_t i = 0; i < n; i++) {
        CHECK((shards[i] = malloc(len)) && (originals[i] = malloc(len)));
    }
    for (size_t at = 0; at < k * len; at++) {
        shards[at / len][at % len] = input[HEADER + at % (size - HEADER)];
    }
    CHECK(clrc_encode(code, (const uint8_t *const *)shards, k, shards + k, n - k, len) == CLRC_OK);
    for (size_t i = 0; i < n; i++) {
        memcpy(originals[i], shards[i], len);
    }

    uint32_t missing[MAX_LOSSES];
    bool is_missing[MAX_SHARDS] = {false};
    size_t n_missing = 0;
    for (size_t i = 0; i < input[2] % (MAX_LOSSES + 1u); i++) {
        const uint32_t shard = (uint32_t)(input[3 + i] % n);
        if (!is_missing[shard]) {
            is_missing[shard] = true;
            missing[n_missing++] = shard;
            memset(shards[shard], LOST, len);
        }
    }

    bool recoverable;
    CHECK(clrc_is_recoverable(code, missing, n_missing, missing, n_missing, &recoverable) ==
          CLRC_OK);
    CHECK(recoverable || n_missing >= distances[input[0] % CODES]);
    const clrc_status status = clrc_reconstruct(code, shards, n, missing, n_missing, len);
    CHECK(status == (recoverable ? CLRC_OK : CLRC_ERR_UNRECOVERABLE));
    for (size_t i = 0; i < n; i++) {
        /* A refusal writes nothing. */
        if (is_missing[i] && !recoverable) {
            memset(originals[i], LOST, len);
        }
        CHECK(memcmp(shards[i], originals[i], len) == 0);
        free(shards[i]);
        free(originals[i]);
    }
    return 0;
}
