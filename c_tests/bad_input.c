/* Each kind of bad input has its own status and a message that names it, and nothing is written. */

#include "harness.h"

#include <stdlib.h>
#include <string.h>

enum { LEN = 96, UNTOUCHED = 0x01 };

static clrc_code *code;
static clrc_plan *plan; /* It repairs shard 3 from 7 others. */
static stripe s;
static uint8_t **parity;
static const uint32_t three = 3;

/* Every result but a handle goes here. */
static struct {
    uint32_t numbers[N];
    uint16_t elements[K * N];
    size_t size, other_size;
    bool answer;
} out;

/* A failed call must set these to NULL. */
static clrc_code *new_code;
static clrc_plan *new_plan;

static void begin(void) {
    code = make_code(LRC, NULL);
    OK(clrc_plan_new(code, &three, 1, &three, 1, NULL, 0, &plan));
    s = stripe_new(code, LEN);
    parity = s.shards + K;
    /* In a sound stripe, a call that wrote before it failed could leave the same bytes. */
    stripe_lay_out(&s, LEN, AT_END);
    memset(&out, UNTOUCHED, sizeof out);
}

static void end(void) {
    stripe_free(&s);
    clrc_plan_free(plan);
    clrc_code_free(code);
}

static void expect(clrc_status status, clrc_status expected, const char *words) {
    CHECK(status == expected);
    CHECK(strstr(clrc_last_error(), words));
    CHECK(stripe_is_as_saved(&s));
    for (size_t i = 0; i < sizeof out; i++)
        CHECK(((const uint8_t *)&out)[i] == UNTOUCHED);
}

#define EXPECT(status, words, call) (note("line %d", __LINE__), expect(call, status, words))
#define REFUSED(kind, words, call) EXPECT(CLRC_ERR_##kind, words, call)
#define NO_CODE(kind, words, call)                                                                 \
    (new_code = code, EXPECT(CLRC_ERR_##kind, words, call), CHECK(!new_code))
#define NO_PLAN(kind, words, call)                                                                 \
    (new_plan = plan, EXPECT(CLRC_ERR_##kind, words, call), CHECK(!new_plan))

/* The stripe's pointers, with one of them replaced. */
static uint8_t **with(size_t shard, uint8_t *pointer) {
    static uint8_t *shards[N];
    memcpy(shards, s.shards, sizeof shards);
    shards[shard] = pointer;
    return shards;
}

#define READ(shards) ((const uint8_t *const *)(shards))

TEST(bad_specs) {
    begin();
    NO_CODE(SPEC, "raid", clrc_code_new("raid:k=3", &new_code));
    NO_CODE(SPEC, "colour", clrc_code_new(LRC ",colour=2", &new_code));
    NO_CODE(SPEC, "twelve", clrc_code_new("rs:k=twelve,m=4", &new_code));
    NO_CODE(SPEC, "groups", clrc_code_new("lrc:k=12,global=2", &new_code));
    NO_CODE(SPEC, "4096", clrc_code_new("rs:k=4090,m=7", &new_code));
    NO_CODE(SPEC, "12", clrc_code_new("curve:q=12,A=y^3,B=x^2,m=5", &new_code));
    NO_CODE(SPEC, "lrc", clrc_code_new("", &new_code));
    NO_CODE(SPEC, "k", clrc_code_new("rs:k=\xFF\xFE,m=1", &new_code));
    end();
}

TEST(bad_backends_and_options) {
    begin();
    clrc_options options = {.size = sizeof options, .backend = "quantum"};
    NO_CODE(BACKEND, "quantum", clrc_code_new_with(LRC, &options, &new_code));
    /* No CPU runs both. */
    options.backend = strcmp(clrc_backend_name(0), "neon") == 0 ? "avx2" : "neon";
    NO_CODE(BACKEND, options.backend, clrc_code_new_with(LRC, &options, &new_code));
    NO_CODE(VALUE, "size is 0", clrc_code_new_with(LRC, &(clrc_options){0}, &new_code));
    struct {
        clrc_options known;
        uint64_t later;
    } newer = {{.size = sizeof newer}, 1};
    NO_CODE(VALUE, "field", clrc_code_new_with(LRC, &newer.known, &new_code));
    setenv("CURVELRC_BACKEND", "abacus", 1);
    NO_CODE(BACKEND, "abacus", clrc_code_new(LRC, &new_code));
    end();
}

TEST(null_handles) {
    begin();
    const char *c = "`code`";
    uint32_t *numbers = out.numbers;
    REFUSED(NULL, c, clrc_encode(NULL, s.inputs, K, parity, 4, LEN));
    REFUSED(NULL, c, clrc_encode_crc32c(NULL, s.inputs, K, parity, 4, LEN, numbers, N));
    REFUSED(NULL, c, clrc_reconstruct(NULL, s.shards, N, &three, 1, LEN));
    REFUSED(NULL, c, clrc_update(NULL, 0, NULL, s.shards[0], parity, 4, LEN));
    REFUSED(NULL, c, clrc_update_delta(NULL, 0, s.shards[0], parity, 4, LEN));
    REFUSED(NULL, c, clrc_mul_add(NULL, 2, s.shards[0], s.shards[1], LEN));
    NO_PLAN(NULL, c, clrc_plan_new(NULL, &three, 1, &three, 1, NULL, 0, &new_plan));
    REFUSED(NULL, c, clrc_is_recoverable(NULL, &three, 1, &three, 1, &out.answer));
    REFUSED(NULL, c, clrc_verify(NULL, s.inputs, N, LEN, &out.answer));
    REFUSED(NULL, c, clrc_verify_group(NULL, 0, s.inputs, N, LEN, &out.answer));
    REFUSED(NULL, c, clrc_locate(NULL, s.inputs, N, LEN, numbers, &out.size));
    REFUSED(NULL, c, clrc_code_group_of(NULL, 0, numbers));
    REFUSED(NULL, c, clrc_code_recovery_set(NULL, 0, 0, numbers, out.elements, N, &out.size));
    REFUSED(NULL, c, clrc_code_generator(NULL, out.elements, K * N));
    REFUSED(NULL, c, clrc_code_distance(NULL, &out.size, &out.other_size));
    REFUSED(NULL, c, clrc_code_shard_len(NULL, 1, &out.size));
    REFUSED(NULL, c, clrc_code_dependents(NULL, 0, numbers, N, &out.size));
    REFUSED(NULL, "`plan`", clrc_plan_run(NULL, s.inputs, 7, parity, 1, LEN));
    NO_PLAN(NULL, "`plan`", clrc_plan_part(NULL, &three, 1, &new_plan));
    end();
}

TEST(null_arrays_and_buffers) {
    begin();
    NO_CODE(NULL, "`spec`", clrc_code_new(NULL, &new_code));
    REFUSED(NULL, "`data`", clrc_encode(code, NULL, K, parity, 4, LEN));
    REFUSED(NULL, "`parity`", clrc_encode(code, s.inputs, K, NULL, 4, LEN));
    REFUSED(NULL, "data[11]", clrc_encode(code, READ(with(11, NULL)), K, parity, 4, LEN));
    REFUSED(NULL, "parity[3]", clrc_encode(code, s.inputs, K, with(15, NULL) + K, 4, LEN));
    REFUSED(NULL, "`crcs`", clrc_encode_crc32c(code, s.inputs, K, parity, 4, LEN, NULL, N));
    REFUSED(NULL, "`shards`", clrc_reconstruct(code, NULL, N, &three, 1, LEN));
    REFUSED(NULL, "`missing`", clrc_reconstruct(code, s.shards, N, NULL, 1, LEN));
    REFUSED(NULL, "`new_data`", clrc_update(code, 0, s.shards[0], NULL, parity, 4, LEN));
    REFUSED(NULL, "parity[3]", clrc_update(code, 0, NULL, s.shards[0], with(15, NULL) + K, 4, LEN));
    REFUSED(NULL, "`delta`", clrc_update_delta(code, 0, NULL, parity, 4, LEN));
    REFUSED(NULL, "`parity`", clrc_update_delta(code, 0, s.shards[0], NULL, 4, LEN));
    REFUSED(NULL, "`source`", clrc_mul_add(code, 2, NULL, s.shards[1], LEN));
    REFUSED(NULL, "`target`", clrc_mul_add(code, 2, s.shards[0], NULL, LEN));
    NO_PLAN(NULL, "`want`", clrc_plan_new(code, NULL, 1, &three, 1, NULL, 0, &new_plan));
    NO_PLAN(NULL, "`missing`", clrc_plan_new(code, &three, 1, NULL, 1, NULL, 0, &new_plan));
    NO_PLAN(NULL, "`costs`", clrc_plan_new(code, &three, 1, &three, 1, NULL, N, &new_plan));
    NO_PLAN(NULL, "`shards`", clrc_plan_part(plan, NULL, 1, &new_plan));
    REFUSED(NULL, "reads[6]", clrc_plan_run(plan, READ(with(6, NULL)), 7, parity, 1, LEN));
    REFUSED(NULL, "`wanted`", clrc_plan_run(plan, s.inputs, 7, NULL, 1, LEN));
    REFUSED(NULL, "shards[5]", clrc_verify(code, READ(with(5, NULL)), N, LEN, &out.answer));
    REFUSED(NULL, "shard 5", clrc_verify_group(code, 0, READ(with(5, NULL)), N, LEN, &out.answer));
    REFUSED(NULL, "`shards`", clrc_locate(code, NULL, N, LEN, out.numbers, &out.size));
    end();
}

TEST(null_results) {
    begin();
    uint32_t *numbers = out.numbers;
    size_t *size = &out.size;
    REFUSED(NULL, "`out`", clrc_code_new(LRC, NULL));
    REFUSED(NULL, "`out`", clrc_plan_new(code, &three, 1, &three, 1, NULL, 0, NULL));
    REFUSED(NULL, "`out`", clrc_plan_part(plan, &three, 1, NULL));
    REFUSED(NULL, "`recoverable`", clrc_is_recoverable(code, &three, 1, &three, 1, NULL));
    REFUSED(NULL, "`sound`", clrc_verify(code, s.inputs, N, LEN, NULL));
    REFUSED(NULL, "`sound`", clrc_verify_group(code, 0, s.inputs, N, LEN, NULL));
    REFUSED(NULL, "`bad`", clrc_locate(code, s.inputs, N, LEN, NULL, size));
    REFUSED(NULL, "`n_bad`", clrc_locate(code, s.inputs, N, LEN, numbers, NULL));
    REFUSED(NULL, "`group`", clrc_code_group_of(code, 0, NULL));
    REFUSED(NULL, "`helpers`", clrc_code_recovery_set(code, 0, 0, NULL, out.elements, N, size));
    REFUSED(NULL, "`coefficients`", clrc_code_recovery_set(code, 0, 0, numbers, NULL, N, size));
    REFUSED(NULL, "`count`", clrc_code_recovery_set(code, 0, 0, numbers, out.elements, N, NULL));
    REFUSED(NULL, "`entries`", clrc_code_generator(code, NULL, K * N));
    REFUSED(NULL, "`lower`", clrc_code_distance(code, NULL, size));
    REFUSED(NULL, "`upper`", clrc_code_distance(code, size, NULL));
    REFUSED(NULL, "`shard_len`", clrc_code_shard_len(code, 1, NULL));
    REFUSED(NULL, "`shards`", clrc_code_dependents(code, 0, NULL, N, size));
    REFUSED(NULL, "`count`", clrc_code_dependents(code, 0, numbers, N, NULL));
    end();
}

TEST(wrong_counts) {
    begin();
    uint32_t *numbers = out.numbers;
    REFUSED(COUNT, "11", clrc_encode(code, s.inputs, 11, parity, 4, LEN));
    REFUSED(COUNT, "has 5", clrc_encode(code, s.inputs, K, parity, 5, LEN));
    REFUSED(COUNT, "`data`", clrc_encode(code, s.inputs, SIZE_MAX, parity, 4, LEN));
    REFUSED(COUNT, "15", clrc_encode_crc32c(code, s.inputs, K, parity, 4, LEN, numbers, 15));
    REFUSED(COUNT, "17", clrc_reconstruct(code, s.shards, 17, &three, 1, LEN));
    REFUSED(COUNT, "`missing`", clrc_reconstruct(code, s.shards, N, &three, SIZE_MAX, LEN));
    REFUSED(COUNT, "has 3", clrc_update(code, 0, NULL, s.shards[0], parity, 3, LEN));
    REFUSED(COUNT, "has 0", clrc_update_delta(code, 0, s.shards[0], parity, 0, LEN));
    NO_PLAN(COUNT, "15", clrc_plan_new(code, &three, 1, &three, 1, numbers, 15, &new_plan));
    REFUSED(COUNT, "has 6", clrc_plan_run(plan, s.inputs, 6, parity, 1, LEN));
    REFUSED(COUNT, "has 2", clrc_plan_run(plan, s.inputs, 7, parity, 2, LEN));
    REFUSED(COUNT, "12", clrc_verify(code, s.inputs, 12, LEN, &out.answer));
    REFUSED(COUNT, "has 8", clrc_verify_group(code, 0, s.inputs, 8, LEN, &out.answer));
    REFUSED(COUNT, "15", clrc_locate(code, s.inputs, 15, LEN, numbers, &out.size));
    REFUSED(COUNT, "6", clrc_code_recovery_set(code, 0, 0, numbers, out.elements, 6, &out.size));
    REFUSED(COUNT, "191", clrc_code_generator(code, out.elements, 191));
    REFUSED(COUNT, "for 1", clrc_code_dependents(code, 0, numbers, 1, &out.size));
    end();
}

TEST(numbers_out_of_range) {
    begin();
    const uint32_t bad[] = {0, 17}, huge = UINT32_MAX;
    uint32_t *numbers = out.numbers;
    REFUSED(INDEX, "17", clrc_reconstruct(code, s.shards, N, bad, 2, LEN));
    REFUSED(INDEX, "4294967295", clrc_reconstruct(code, s.shards, N, &huge, 1, LEN));
    REFUSED(INDEX, "shard 16", clrc_reconstruct(code, s.shards, N, (uint32_t[]){16}, 1, LEN));
    REFUSED(INDEX, "shard 12", clrc_update(code, 12, NULL, s.shards[0], parity, 4, LEN));
    REFUSED(INDEX, "13", clrc_update_delta(code, 13, s.shards[0], parity, 4, LEN));
    NO_PLAN(INDEX, "17", clrc_plan_new(code, bad, 2, NULL, 0, NULL, 0, &new_plan));
    NO_PLAN(INDEX, "17", clrc_plan_new(code, &three, 1, bad, 2, NULL, 0, &new_plan));
    NO_PLAN(INDEX, "17", clrc_plan_part(plan, bad, 2, &new_plan));
    REFUSED(INDEX, "17", clrc_is_recoverable(code, &three, 1, bad, 2, &out.answer));
    REFUSED(INDEX, "group 2", clrc_verify_group(code, 2, s.inputs, N, LEN, &out.answer));
    REFUSED(INDEX, "shard 16", clrc_code_group_of(code, 16, numbers));
    REFUSED(INDEX, "17", clrc_code_recovery_set(code, 17, 0, numbers, out.elements, N, &out.size));
    REFUSED(INDEX, "set 1",
            clrc_code_recovery_set(code, 0, 1, numbers, out.elements, N, &out.size));
    REFUSED(INDEX, "shard 12", clrc_code_dependents(code, 12, numbers, N, &out.size));
    end();
}

TEST(numbers_given_twice) {
    begin();
    const uint32_t twice[] = {5, 0, 5};
    REFUSED(DUPLICATE, "shard 5", clrc_reconstruct(code, s.shards, N, twice, 3, LEN));
    NO_PLAN(DUPLICATE, "shard 5", clrc_plan_new(code, twice, 3, NULL, 0, NULL, 0, &new_plan));
    NO_PLAN(DUPLICATE, "shard 5", clrc_plan_new(code, &three, 1, twice, 3, NULL, 0, &new_plan));
    NO_PLAN(DUPLICATE, "shard 5", clrc_plan_part(plan, twice, 3, &new_plan));
    REFUSED(DUPLICATE, "shard 5", clrc_is_recoverable(code, twice, 3, NULL, 0, &out.answer));
    end();
}

TEST(outputs_that_overlap) {
    begin();
    /* The shard itself, and a buffer that ends in its first byte. */
    for (size_t back = 0; back < LEN; back += LEN - 1) {
        uint8_t *first = s.shards[0], *near = first - back, **bad = with(13, near) + K;
        REFUSED(OVERLAP, "data[0]", clrc_encode(code, s.inputs, K, bad, 4, LEN));
        REFUSED(OVERLAP, "parity[1]",
                clrc_encode_crc32c(code, s.inputs, K, bad, 4, LEN, out.numbers, N));
        REFUSED(OVERLAP, "new_data", clrc_update(code, 0, NULL, first, bad, 4, LEN));
        REFUSED(OVERLAP, "old_data", clrc_update(code, 0, first, s.shards[1], bad, 4, LEN));
        REFUSED(OVERLAP, "delta", clrc_update_delta(code, 0, first, bad, 4, LEN));
        REFUSED(OVERLAP, "reads[0]", clrc_plan_run(plan, s.inputs, 7, &near, 1, LEN));
        REFUSED(OVERLAP, "source", clrc_mul_add(code, 2, first, near, LEN));
        REFUSED(OVERLAP, "source", clrc_mul_add(code, 2, near, first, LEN));
        REFUSED(OVERLAP, "shards[3]", clrc_reconstruct(code, with(3, near), N, &three, 1, LEN));
        bad = with(13, s.shards[15] - back) + K;
        REFUSED(OVERLAP, "parity[3]", clrc_encode(code, s.inputs, K, bad, 4, LEN));
    }
    uint32_t *inside = (uint32_t *)(((uintptr_t)s.shards[15] + LEN - 4) & ~(uintptr_t)3);
    REFUSED(OVERLAP, "crcs",
            clrc_encode_crc32c(code, s.inputs, K, s.shards + K, 4, LEN, inside, N));
    /* More outputs than inputs. */
    clrc_code *wide = make_code("rs:k=2,m=14", NULL);
    REFUSED(OVERLAP, "data[1]", clrc_encode(wide, s.inputs, 2, with(9, s.shards[1]) + 2, 14, LEN));
    REFUSED(OVERLAP, "parity[7]",
            clrc_encode(wide, s.inputs, 2, with(9, s.shards[4] - 1) + 2, 14, LEN));
    clrc_code_free(wide);
    end();
}

TEST(bad_lengths) {
    begin();
    REFUSED(LENGTH, "length", clrc_encode(code, s.inputs, K, parity, 4, SIZE_MAX));
    REFUSED(LENGTH, "length", clrc_reconstruct(code, s.shards, N, &three, 1, SIZE_MAX / 2 + 1));
    clrc_code *one = make_code("rs:k=1,m=1", NULL);
    REFUSED(LENGTH, "too long", clrc_code_shard_len(one, SIZE_MAX, &out.size));
    clrc_code_free(one);

    /* It has the same n and k, and a granule of 3. */
    clrc_code *packed = make_code("tamo-barg:q=64,r=7,fibres=2,k=12", NULL);
    clrc_plan *repair;
    OK(clrc_plan_new(packed, &three, 1, &three, 1, NULL, 0, &repair));
    REFUSED(LENGTH, "95", clrc_encode(packed, s.inputs, K, parity, 4, 95));
    REFUSED(LENGTH, "95", clrc_encode_crc32c(packed, s.inputs, K, parity, 4, 95, out.numbers, N));
    REFUSED(LENGTH, "95", clrc_reconstruct(packed, s.shards, N, &three, 1, 95));
    REFUSED(LENGTH, "95", clrc_update(packed, 0, NULL, s.shards[0], parity, 4, 95));
    REFUSED(LENGTH, "95", clrc_update_delta(packed, 0, s.shards[0], parity, 4, 95));
    REFUSED(LENGTH, "95", clrc_mul_add(packed, 2, s.shards[0], s.shards[1], 95));
    REFUSED(LENGTH, "95", clrc_plan_run(repair, s.inputs, 7, parity, 1, 95));
    REFUSED(LENGTH, "95", clrc_verify(packed, s.inputs, N, 95, &out.answer));
    REFUSED(LENGTH, "95", clrc_verify_group(packed, 0, s.inputs, N, 95, &out.answer));
    REFUSED(LENGTH, "95", clrc_locate(packed, s.inputs, N, 95, out.numbers, &out.size));
    clrc_plan_free(repair);
    clrc_code_free(packed);
    end();
}

TEST(too_many_losses) {
    begin();
    /* Shard 8 alone could be repaired, and still it must not be written. */
    const uint32_t lost[] = {8, 0, 1, 2, 3};
    REFUSED(UNRECOVERABLE, "5 shards", clrc_reconstruct(code, s.shards, N, lost, 5, LEN));
    REFUSED(UNRECOVERABLE, "4 shards", clrc_reconstruct(code, with(3, NULL), N, lost + 1, 3, LEN));
    NO_PLAN(UNRECOVERABLE, "shard 3", clrc_plan_new(code, &three, 1, lost, 5, NULL, 0, &new_plan));
    end();
}

TEST(bytes_in_odd_characteristic) {
    begin();
    clrc_code *odd = make_code("tamo-barg:q=17,r=7,k=12", NULL);
    const char *field = "GF(17)";
    REFUSED(UNSUPPORTED, field, clrc_encode(odd, s.inputs, K, parity, 4, LEN));
    REFUSED(UNSUPPORTED, field, clrc_reconstruct(odd, s.shards, N, &three, 1, LEN));
    REFUSED(UNSUPPORTED, field, clrc_update(odd, 0, NULL, s.shards[0], parity, 4, LEN));
    REFUSED(UNSUPPORTED, field, clrc_mul_add(odd, 2, s.shards[0], s.shards[1], LEN));
    REFUSED(UNSUPPORTED, field, clrc_verify(odd, s.inputs, N, LEN, &out.answer));
    REFUSED(UNSUPPORTED, field, clrc_locate(odd, s.inputs, N, LEN, out.numbers, &out.size));
    clrc_code_free(odd);
    end();
}

TEST(a_factor_outside_the_field_and_a_stripe_of_noise) {
    begin();
    REFUSED(VALUE, "300", clrc_mul_add(code, 300, s.shards[0], s.shards[1], LEN));
    REFUSED(CORRUPT, "cannot locate", clrc_locate(code, s.inputs, N, LEN, out.numbers, &out.size));
    end();
}

TEST(the_last_error_starts_empty_and_survives_a_success) {
    CHECK(strcmp(clrc_last_error(), "") == 0);
    CHECK(clrc_code_new("raid:k=3", &new_code) == CLRC_ERR_SPEC);
    const char *message = clrc_last_error();
    clrc_code_free(make_code(LRC, NULL));
    CHECK(strstr(message, "raid") && message == clrc_last_error());
}
