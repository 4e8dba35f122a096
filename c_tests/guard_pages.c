/* On every back end, no call touches a byte outside its buffers, at any length or alignment. */

#include "harness.h"

#include <stdlib.h>
#include <string.h>

enum { EVERY_LENGTH_TO = 300 };

/* One case, on a stripe that is laid out and not yet encoded. */
typedef void exercise(stripe *s);

static void sweep(const char *spec, const size_t *more, size_t more_count, exercise *run) {
    for (size_t b = 0; clrc_backend_name(b); b++) {
        clrc_code *code = make_code(spec, clrc_backend_name(b));
        size_t granule = clrc_code_granule(code);
        for (size_t round = 0; round <= more_count; round++) {
            size_t last = (round ? more[round - 1] : EVERY_LENGTH_TO) / granule * granule;
            stripe s = stripe_new(code, last);
            for (size_t len = round ? last : 0; len <= last; len += granule) {
                for (placement where = AT_START; where <= SCATTERED; where++) {
                    note("%s on %s, %zu bytes, placement %d", spec, clrc_backend_name(b), len,
                         (int)where);
                    stripe_lay_out(&s, len, where);
                    run(&s);
                }
            }
            stripe_free(&s);
        }
        clrc_code_free(code);
    }
}

static void encode_and_recover(stripe *s) {
    stripe_encode(s);
    const uint32_t lost[] = {0, 1, (uint32_t)s->n - 1};
    for (size_t count = 1; count <= 3; count += 2) {
        stripe_lose(s, lost, count);
        OK(clrc_reconstruct(s->code, s->shards, s->n, lost, count, s->len));
        CHECK(stripe_is_as_saved(s));
    }
}

/* Takes shard 0 out of the parity, which makes the stripe unsound, and puts it back. */
static void update_and_verify(stripe *s) {
    stripe_encode(s);
    bool sound;
    for (int times = 1; times <= 2; times++) {
        OK(clrc_update(s->code, 0, s->shards[0], s->shards[1], s->shards + s->k, s->n - s->k,
                       s->len));
        OK(clrc_verify(s->code, s->inputs, s->n, s->len, &sound));
        CHECK(sound == (times == 2 || memcmp(s->shards[0], s->shards[1], s->len) == 0));
    }
    CHECK(stripe_is_as_saved(s));
}

static void checksum(stripe *s) {
    uint32_t crcs[3];
    stripe_encode(s);
    OK(clrc_encode_crc32c(s->code, s->inputs, 2, s->shards + 2, 1, s->len, crcs, 3));
    for (size_t i = 0; i < 3; i++)
        CHECK(crcs[i] == crc32c(s->shards[i], s->len));
    CHECK(stripe_is_as_saved(s));
}

static void mul_add(stripe *s) {
    uint8_t factor = (uint8_t)s->len, *before = malloc(s->len + 1);
    CHECK(before);
    memcpy(before, s->shards[1], s->len);
    OK(clrc_mul_add(s->code, factor, s->shards[0], s->shards[1], s->len));
    for (size_t i = 0; i < s->len; i++)
        CHECK(s->shards[1][i] == (before[i] ^ multiply(factor, s->shards[0][i])));
    memcpy(s->shards[1], before, s->len);
    CHECK(stripe_is_as_saved(s));
    free(before);
}

/* Around a page, and long enough to be cut into tiles. */
static const size_t LONG[] = {4095, 4096, 4097, 70001};

TEST(guard_pages_around_encode_and_recover) {
    sweep(LRC, LONG, COUNT(LONG), encode_and_recover);
    sweep("rs:k=3,m=11", LONG, COUNT(LONG), encode_and_recover);
}

TEST(guard_pages_around_packed_symbols) {
    sweep("tamo-barg:q=64,r=2,fibres=3,k=4", LONG, COUNT(LONG), encode_and_recover);
    sweep("tamo-barg:q=1024,r=2,fibres=3,k=4", LONG, COUNT(LONG), encode_and_recover);
    sweep("tamo-barg:q=65536,r=2,fibres=3,k=4", LONG, COUNT(LONG), encode_and_recover);
}

TEST(guard_pages_around_update_and_verify) {
    sweep("lrc:k=4,groups=2,global=2", LONG, COUNT(LONG), update_and_verify);
}

TEST(guard_pages_around_checksums) {
    sweep("rs:k=2,m=1", LONG, COUNT(LONG), checksum);
}

TEST(guard_pages_around_mul_add) {
    sweep("rs:k=2,m=1", LONG, COUNT(LONG), mul_add);
}
