/* The calls on buffers, used as a store would use them. */

#include "harness.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* Odd, and a multiple of the granules 1 and 3. */
enum { LEN = 999 };

static clrc_code *code;
static stripe s;

static void begin(const char *spec) {
    code = make_code(spec, NULL);
    s = stripe_new(code, LEN);
}

static void end(void) {
    stripe_free(&s);
    clrc_code_free(code);
}

static bool is_sound(void) {
    bool sound;
    OK(clrc_verify(code, s.inputs, s.n, s.len, &sound));
    return sound;
}

static bool reads_shard(const clrc_plan *plan, uint32_t shard) {
    for (size_t i = 0; i < clrc_plan_read_count(plan); i++)
        if (clrc_plan_reads(plan)[i] == shard)
            return true;
    return false;
}

TEST(checksums_are_those_of_the_shards) {
    CHECK(crc32c((const uint8_t *)"123456789", 9) == 0xE3069283);
    code = make_code(LRC, NULL);
    s = stripe_new(code, 200001);
    uint32_t crcs[N];
    stripe_lose(&s, (uint32_t[]){12, 13, 14, 15}, 4);
    OK(clrc_encode_crc32c(code, s.inputs, K, s.shards + K, N - K, s.len, crcs, N));
    CHECK(stripe_is_as_saved(&s));
    for (size_t i = 0; i < N; i++)
        CHECK(crcs[i] == crc32c(s.shards[i], s.len));
    end();
}

TEST(all_three_losses_and_1680_of_four_come_back) {
    begin(LRC);
    size_t decoded[5] = {0};
    for (uint32_t pattern = 1; pattern < 1u << N; pattern++) {
        uint32_t lost[N];
        size_t count = 0;
        for (uint32_t shard = 0; shard < N; shard++)
            if (pattern >> shard & 1)
                lost[count++] = shard;
        if (count > 4)
            continue;
        note("pattern %#x", (unsigned)pattern);
        bool recoverable;
        OK(clrc_is_recoverable(code, lost, count, lost, count, &recoverable));
        stripe_lose(&s, lost, recoverable ? count : 0);
        clrc_status status = clrc_reconstruct(code, s.shards, N, lost, count, LEN);
        CHECK(status == (recoverable ? CLRC_OK : CLRC_ERR_UNRECOVERABLE));
        CHECK(stripe_is_as_saved(&s));
        decoded[count] += recoverable;
    }
    CHECK(decoded[1] == 16 && decoded[2] == 120 && decoded[3] == 560 && decoded[4] == 1680);
    end();
}

TEST(a_repair_touches_only_its_group) {
    begin(LRC);
    for (uint32_t lost = 0; lost < N; lost++) {
        clrc_plan *plan;
        OK(clrc_plan_new(code, &lost, 1, &lost, 1, NULL, 0, &plan));
        CHECK(clrc_plan_read_count(plan) == 7);
        stripe_lose(&s, &lost, 1);
        for (uint32_t shard = 0; shard < N; shard++)
            if (shard != lost)
                stripe_protect(&s, shard, reads_shard(plan, shard) ? PROT_READ : PROT_NONE);
        OK(clrc_reconstruct(code, s.shards, N, &lost, 1, LEN));
        for (uint32_t shard = 0; shard < N; shard++)
            stripe_protect(&s, shard, PROT_READ | PROT_WRITE);
        CHECK(stripe_is_as_saved(&s));
        clrc_plan_free(plan);
    }
    end();
}

TEST(reconstruct_into_only_reads_the_stripe) {
    begin(LRC);
    const uint8_t *left[N];
    const uint32_t want[] = {2, 13};
    uint8_t first[LEN], second[LEN], *outputs[] = {first, second};
    for (uint32_t shard = 0; shard < N; shard++) {
        left[shard] = shard == 5 ? NULL : s.shards[shard];
        stripe_protect(&s, shard, shard == 2 || shard == 13 ? PROT_NONE : PROT_READ);
    }
    OK(clrc_reconstruct_into(code, left, N, want, outputs, 2, LEN));
    for (uint32_t shard = 0; shard < N; shard++)
        stripe_protect(&s, shard, PROT_READ);
    CHECK(memcmp(first, s.shards[2], LEN) == 0 && memcmp(second, s.shards[13], LEN) == 0);

    outputs[1] = first;
    CHECK(clrc_reconstruct_into(code, left, N, want, outputs, 2, LEN) == CLRC_ERR_OVERLAP);
    left[0] = left[1] = NULL;
    CHECK(clrc_reconstruct_into(code, left, N, want, outputs, 1, LEN) == CLRC_ERR_UNRECOVERABLE);
    end();
}

TEST(a_crc_continues_from_any_byte) {
    CHECK(clrc_crc32c(0, (const uint8_t *)"123456789", 9) == 0xE3069283);
    CHECK(clrc_crc32c(7, NULL, 0) == 7);
    begin(LRC);
    const uint8_t *bytes = s.shards[0];
    uint32_t whole = crc32c(bytes, LEN);
    for (size_t cut = 0; cut <= LEN; cut++)
        CHECK(clrc_crc32c(clrc_crc32c(0, bytes, cut), bytes + cut, LEN - cut) == whole);
    end();
}

TEST(a_null_shard_is_neither_read_nor_filled) {
    begin(LRC);
    uint8_t *shards[N];
    memcpy(shards, s.shards, sizeof shards);
    shards[0] = shards[1] = NULL;
    stripe_lose(&s, (uint32_t[]){14}, 1);
    OK(clrc_reconstruct(code, shards, N, (uint32_t[]){14, 0}, 2, LEN));
    CHECK(stripe_is_as_saved(&s));
    end();
}

TEST(a_plan_outlives_its_code_and_keeps_the_order_of_want) {
    begin(LRC);
    const uint32_t want[] = {15, 2, 8}, missing[] = {2, 3, 15};
    clrc_plan *plan;
    OK(clrc_plan_new(code, want, 3, missing, 3, NULL, 0, &plan));
    clrc_code_free(code);
    code = NULL;
    for (size_t i = 1; i < clrc_plan_read_count(plan); i++)
        CHECK(clrc_plan_reads(plan)[i - 1] < clrc_plan_reads(plan)[i]);
    uint8_t out[3][LEN];
    stripe_run(&s, plan, (uint8_t *[]){out[0], out[1], out[2]}, 3);
    for (size_t i = 0; i < 3; i++)
        CHECK(memcmp(out[i], s.shards[want[i]], LEN) == 0 && !reads_shard(plan, missing[i]));
    clrc_plan_free(plan);
    end();
}

TEST(a_plan_avoids_a_dear_shard) {
    begin(LRC);
    uint32_t costs[N], lost = 3;
    for (size_t i = 0; i < N; i++)
        costs[i] = i == 4 ? UINT32_MAX : 1;
    clrc_plan *plan;
    OK(clrc_plan_new(code, &lost, 1, &lost, 1, costs, N, &plan));
    CHECK(!reads_shard(plan, 4));
    stripe_lose(&s, &lost, 1);
    stripe_run(&s, plan, &s.shards[lost], 1);
    CHECK(stripe_is_as_saved(&s));
    clrc_plan_free(plan);
    end();
}

TEST(partial_sums_add_up_to_the_shards) {
    begin(LRC);
    const uint32_t lost[] = {0, 1};
    clrc_plan *plan, *part;
    OK(clrc_plan_new(code, lost, 2, lost, 2, NULL, 0, &plan));
    uint8_t sums[2][LEN], totals[2][LEN] = {{0}};
    /* The first rack holds only the lost shards, so its part reads nothing. */
    for (uint32_t first = 0; first < N; first += 2) {
        OK(clrc_plan_part(plan, (uint32_t[]){first, first + 1}, 2, &part));
        stripe_run(&s, part, (uint8_t *[]){sums[0], sums[1]}, 2);
        for (size_t i = 0; i < 2; i++)
            OK(clrc_mul_add(code, 1, sums[i], totals[i], LEN));
        clrc_plan_free(part);
    }
    CHECK(memcmp(totals[0], s.shards[0], LEN) == 0 && memcmp(totals[1], s.shards[1], LEN) == 0);
    clrc_plan_free(plan);
    end();
}

TEST(each_recovery_set_gives_its_shard) {
    const char *specs[] = {LRC, "rs:k=5,m=3", "curve:q=64,A=y^3,B=x^8+x,m=50",
                           "hermitian:q=16,m=14,availability=2"};
    for (size_t i = 0; i < COUNT(specs); i++) {
        note("%s", specs[i]);
        begin(specs[i]);
        CHECK(clrc_code_availability(code) == (i == 3 ? 2 : 1));
        for (uint32_t shard = 0; shard < s.n; shard++) {
            for (uint32_t set = 0; set < clrc_code_availability(code); set++) {
                uint32_t helpers[N];
                uint16_t factors[N];
                uint8_t sum[LEN] = {0};
                size_t count;
                OK(clrc_code_recovery_set(code, shard, set, helpers, factors, N, &count));
                for (size_t j = 0; j < count; j++) {
                    CHECK(helpers[j] != shard && (j == 0 || helpers[j - 1] < helpers[j]));
                    OK(clrc_mul_add(code, factors[j], s.shards[helpers[j]], sum, LEN));
                }
                CHECK(memcmp(sum, s.shards[shard], LEN) == 0);
            }
        }
        end();
    }
}

TEST(an_update_needs_only_the_dependents) {
    begin(LRC);
    uint64_t seed = 7;
    for (uint32_t index = 0; index < K; index++) {
        uint8_t old[LEN], *parity[N - K] = {NULL};
        uint32_t dependents[N - K];
        size_t count;
        OK(clrc_code_dependents(code, index, dependents, N - K, &count));
        for (size_t i = 0; i < count; i++)
            parity[dependents[i] - K] = s.shards[dependents[i]];
        memcpy(old, s.shards[index], LEN);
        fill_random(s.shards[index], LEN, &seed);
        CHECK(!is_sound());
        OK(clrc_update(code, index, old, s.shards[index], parity, N - K, LEN));
        CHECK(is_sound());
    }
    end();
}

TEST(updates_from_zero_encode_in_any_order) {
    begin(LRC);
    for (size_t i = K; i < N; i++)
        memset(s.shards[i], 0, LEN);
    for (uint32_t i = 0; i < K; i++)
        OK(clrc_update(code, 5 * i % K, NULL, s.shards[5 * i % K], s.shards + K, N - K, LEN));
    CHECK(stripe_is_as_saved(&s));
    end();
}

TEST(each_parity_applies_a_delta_alone) {
    begin(LRC);
    uint8_t delta[LEN];
    fill_random(delta, LEN, &(uint64_t){7});
    for (size_t i = 0; i < LEN; i++)
        s.shards[9][i] ^= delta[i];
    for (size_t node = 0; node < N - K; node++) {
        uint8_t *parity[N - K] = {NULL};
        parity[node] = s.shards[K + node];
        OK(clrc_update_delta(code, 9, delta, parity, N - K, LEN));
    }
    CHECK(is_sound());
    end();
}

TEST(scrubbing_finds_one_flipped_bit) {
    begin(LRC);
    uint32_t bad[N], group, other;
    size_t count;
    OK(clrc_locate(code, s.inputs, N, LEN, bad, &count));
    CHECK(count == 0 && is_sound());
    for (uint32_t shard = 0; shard < N; shard++) {
        s.shards[shard][LEN - 1] ^= 1;
        OK(clrc_locate(code, s.inputs, N, LEN, bad, &count));
        CHECK(count == 1 && bad[0] == shard && !is_sound());
        OK(clrc_code_group_of(code, shard, &group));
        for (uint32_t examined = 0; examined < 2; examined++) {
            const uint8_t *members[N];
            for (uint32_t i = 0; i < N; i++) {
                OK(clrc_code_group_of(code, i, &other));
                members[i] = other == examined ? s.shards[i] : NULL;
            }
            bool sound;
            OK(clrc_verify_group(code, examined, members, N, LEN, &sound));
            CHECK(sound == (examined != group));
        }
        s.shards[shard][LEN - 1] ^= 1;
    }
    end();
}

TEST(locate_names_two_shards_or_one_beside_a_missing_one) {
    begin(LRC);
    uint32_t bad[N];
    size_t count;
    s.shards[2][0] ^= 1;
    s.shards[13][500] ^= 1;
    OK(clrc_locate(code, s.inputs, N, LEN, bad, &count));
    CHECK(count == 2 && bad[0] == 2 && bad[1] == 13);
    s.shards[2] = NULL;
    OK(clrc_locate(code, s.inputs, N, LEN, bad, &count));
    CHECK(count == 1 && bad[0] == 13);
    end();
}

TEST(empty_buffers_may_be_null_and_inputs_may_overlap) {
    begin(LRC);
    uint8_t *none[N] = {NULL};
    OK(clrc_encode(code, (const uint8_t *const *)none, K, none + K, N - K, 0));
    OK(clrc_mul_add(code, 7, NULL, NULL, 0));
    OK(clrc_reconstruct(code, s.shards, N, NULL, 0, LEN));
    CHECK(stripe_is_as_saved(&s));
    for (size_t i = 1; i < K; i++)
        s.shards[i] = s.shards[0];
    OK(clrc_encode(code, s.inputs, K, s.shards + K, N - K, LEN));
    /* The first group's parity is the XOR of seven equal shards. */
    CHECK(memcmp(s.shards[12], s.shards[0], LEN) == 0 && is_sound());
    end();
}
