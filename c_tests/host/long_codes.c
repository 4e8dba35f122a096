/*
 * Long codes that plain elimination takes tens of seconds to make or to question. They take
 * shortcuts, which must give the same tables.
 */

#include "../harness.h"

#include <stdlib.h>

enum { MAX_SHARDS = 4096, LOST = 200 };

static uint32_t shards[MAX_SHARDS];

/* A digest of the generator, and of the recovery sets of every seventh shard. */
static uint32_t digest_of(const clrc_code *code) {
    size_t n = clrc_code_shards(code), count = n * clrc_code_data_shards(code);
    uint16_t *entries = malloc(count * sizeof *entries);
    CHECK(entries);
    OK(clrc_code_generator(code, entries, count));
    uint32_t digest = 0;
    for (size_t i = 0; i < count; i++)
        digest = digest * 1000003u + entries[i];
    for (uint32_t set = 0; set < clrc_code_availability(code); set++) {
        for (uint32_t shard = 0; shard < n; shard += 7) {
            OK(clrc_code_recovery_set(code, shard, set, shards, entries, MAX_SHARDS, &count));
            for (size_t i = 0; i < count; i++)
                digest = (digest * 31 + shards[i]) * 1000003u + entries[i];
        }
    }
    free(entries);
    return digest;
}

/* `digest` is frozen: plain elimination gave it. */
static void expect_tables_and_recovery(const char *spec, uint32_t digest) {
    clrc_code *code = make_code(spec, NULL);
    CHECK(digest_of(code) == digest);
    for (uint32_t i = 0; i < LOST; i++)
        shards[i] = i;
    bool recoverable;
    OK(clrc_is_recoverable(code, shards, LOST, shards, LOST, &recoverable));
    CHECK(recoverable);
    clrc_plan *plan;
    OK(clrc_plan_new(code, shards, LOST, shards, LOST, NULL, 0, &plan));
    clrc_plan_free(plan);
    clrc_code_free(code);
}

TEST(a_second_set_of_groups_may_have_thousands_of_shards_each) {
    expect_tables_and_recovery("curve:q=2048,A=y^2047,B=x^2+x+1,availability=2,k=2040", 0x033e9774);
}

TEST(one_group_may_lose_hundreds_of_shards) {
    expect_tables_and_recovery("curve:q=4096,A=y,B=x^1365,r=512,k=1024", 0x5c3fc991);
}

TEST(a_long_code_may_have_odd_characteristic) {
    expect_tables_and_recovery("norm-trace:q=81,k=1100", 0xd6efdcc0);
}
