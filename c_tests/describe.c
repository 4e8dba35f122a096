/* The calls that need no buffers. */

#include "harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SAME(text, expected) CHECK(strcmp(text, expected) == 0)

TEST(the_version_is_the_headers) {
    char expected[32];
    snprintf(expected, sizeof expected, "%d.%d.%d", CLRC_VERSION_NUMBER / 10000,
             CLRC_VERSION_NUMBER / 100 % 100, CLRC_VERSION_NUMBER % 100);
    SAME(clrc_version(), expected);
    CHECK(clrc_version_number() == CLRC_VERSION_NUMBER);
}

TEST(each_status_has_its_name) {
#define NAMED(status) SAME(clrc_status_name(status), #status)
    NAMED(CLRC_OK);
    NAMED(CLRC_ERR_SPEC);
    NAMED(CLRC_ERR_BACKEND);
    NAMED(CLRC_ERR_NULL);
    NAMED(CLRC_ERR_COUNT);
    NAMED(CLRC_ERR_INDEX);
    NAMED(CLRC_ERR_DUPLICATE);
    NAMED(CLRC_ERR_OVERLAP);
    NAMED(CLRC_ERR_LENGTH);
    NAMED(CLRC_ERR_UNRECOVERABLE);
    NAMED(CLRC_ERR_UNSUPPORTED);
    NAMED(CLRC_ERR_VALUE);
    NAMED(CLRC_ERR_CORRUPT);
    NAMED(CLRC_ERR_INTERNAL);
    SAME(clrc_status_name(-1), "unknown");
    SAME(clrc_status_name(INT32_MAX), "unknown");
}

static void expect_backend(const char *option, const char *expected) {
    clrc_code *code = make_code(LRC, option);
    SAME(clrc_code_backend(code), expected);
    clrc_code_free(code);
}

TEST(the_backend_is_the_option_then_the_variable_then_the_best) {
    unsetenv("CURVELRC_BACKEND");
    expect_backend(NULL, clrc_backend_name(0));
    size_t count = 0;
    for (const char *name; (name = clrc_backend_name(count)); count++) {
        setenv("CURVELRC_BACKEND", name, 1);
        expect_backend(NULL, name);
        setenv("CURVELRC_BACKEND", "portable", 1);
        expect_backend(name, name);
    }
    SAME(clrc_backend_name(count - 1), "portable");
    CHECK(clrc_backend_name(SIZE_MAX) == NULL);
}

TEST(max_shards_refuses_longer_codes_unless_the_options_end_before_it) {
    clrc_options options = {.size = sizeof options, .max_shards = N};
    clrc_code *code;
    OK(clrc_code_new_with(LRC, &options, &code));
    clrc_code_free(code);
    options.max_shards = N - 1;
    CHECK(clrc_code_new_with(LRC, &options, &code) == CLRC_ERR_SPEC && code == NULL);
    CHECK(strstr(clrc_last_error(), "max_shards allows 15"));
    options.size = offsetof(clrc_options, max_shards);
    OK(clrc_code_new_with(LRC, &options, &code));
    clrc_code_free(code);
}

TEST(options_may_be_null_or_from_a_later_release) {
    struct {
        clrc_options known;
        uint64_t later;
    } options = {{.size = sizeof options, .backend = "portable"}, 0};
    clrc_code *code;
    OK(clrc_code_new_with(LRC, &options.known, &code));
    SAME(clrc_code_backend(code), "portable");
    clrc_code_free(code);
    OK(clrc_code_new_with(LRC, NULL, &code));
    clrc_code_free(code);
}

TEST(a_code_tells_its_shape) {
    static const struct {
        const char *spec;
        size_t n, k, granule, q, locality, groups, availability, distance;
    } codes[] = {
        {LRC, 16, 12, 1, 256, 7, 2, 1, 4},
        {"rs:k=12,m=4", 16, 12, 1, 256, 12, 1, 1, 5},
        {"lrc:k=8,groups=3,global=4", 15, 8, 1, 256, 4, 3, 1, 7},
        {"curve:q=64,A=y^3,B=x^8+x,m=50", 176, 40, 3, 64, 7, 22, 1, 126},
    };
    for (size_t i = 0; i < COUNT(codes); i++) {
        note("%s", codes[i].spec);
        clrc_code *code;
        OK(clrc_code_new(codes[i].spec, &code));
        CHECK(clrc_code_shards(code) == codes[i].n);
        CHECK(clrc_code_data_shards(code) == codes[i].k);
        CHECK(clrc_code_granule(code) == codes[i].granule);
        CHECK(clrc_code_field_size(code) == codes[i].q);
        CHECK(clrc_code_locality(code) == codes[i].locality);
        CHECK(clrc_code_groups(code) == codes[i].groups);
        CHECK(clrc_code_availability(code) == codes[i].availability);
        size_t lower, upper;
        OK(clrc_code_distance(code, &lower, &upper));
        if (codes[i].n <= 24)
            CHECK(lower == codes[i].distance && upper == lower);
        else
            CHECK(codes[i].distance <= lower && lower <= upper && upper <= codes[i].n - codes[i].k);
        clrc_code_free(code);
    }
}

TEST(the_spec_is_canonical) {
    clrc_code *code = make_code(" LRC: global=2, K=12, groups=2\n", NULL);
    SAME(clrc_code_spec(code), LRC);
    clrc_code_free(code);
}

TEST(groups_and_dependents_match_the_generator) {
    clrc_code *code = make_code(LRC, NULL);
    uint16_t generator[K][N];
    OK(clrc_code_generator(code, &generator[0][0], K * N));
    for (uint32_t shard = 0; shard < N; shard++) {
        uint32_t group;
        OK(clrc_code_group_of(code, shard, &group));
        CHECK(group == (shard < 7 || shard == 12 ? 0 : 1));
    }
    for (uint32_t row = 0; row < K; row++) {
        uint32_t dependents[N - K];
        size_t count, seen = 0;
        OK(clrc_code_dependents(code, row, dependents, N - K, &count));
        for (uint32_t shard = 0; shard < K; shard++)
            CHECK(generator[row][shard] == (row == shard));
        for (uint32_t shard = K; shard < N; shard++)
            if (generator[row][shard] != 0)
                CHECK(seen < count && dependents[seen++] == shard);
        CHECK(seen == count);
    }
    clrc_code_free(code);
}

TEST(a_shard_length_is_whole_granules_and_vectors) {
    static const struct {
        const char *spec;
        size_t object_len, shard_len;
    } cases[] = {{LRC, 1, 64},
                 {LRC, 12 * 64, 64},
                 {LRC, 12 * 64 + 1, 128},
                 {"curve:q=64,A=y^3,B=x^8+x,m=50", 1, 192}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        clrc_code *code = make_code(cases[i].spec, NULL);
        size_t len;
        OK(clrc_code_shard_len(code, cases[i].object_len, &len));
        CHECK(len == cases[i].shard_len);
        clrc_code_free(code);
    }
}

TEST(a_shard_length_for_a_cell_is_whole_cells) {
    clrc_code *code = make_code(LRC, NULL);
    static const size_t cases[][3] = {
        {1, 0, 64}, {1, 4096, 4096}, {K * 4096, 4096, 4096}, {K * 4096 + 1, 4096, 8192}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        size_t len;
        OK(clrc_code_shard_len_with_cell(code, cases[i][0], cases[i][1], &len));
        CHECK(len == cases[i][2]);
    }
    CHECK(clrc_code_shard_len_with_cell(code, 1, 4096, NULL) == CLRC_ERR_NULL);
    clrc_code_free(code);
}

TEST(four_hosts_are_enough_if_they_are_not_filled_in_order) {
    clrc_code *code = make_code(LRC, NULL);
    uint32_t host_of[N];
    size_t lower, upper;
    OK(clrc_code_place(code, 4, host_of, N));
    OK(clrc_code_tolerance(code, host_of, N, &lower, &upper));
    CHECK(lower == 1 && upper == 1);
    for (uint32_t shard = 0; shard < N; shard++)
        host_of[shard] = shard / 4;
    OK(clrc_code_tolerance(code, host_of, N, &lower, &upper));
    CHECK(lower == 0 && upper == 0);

    CHECK(clrc_code_place(code, 0, host_of, N) == CLRC_ERR_VALUE);
    CHECK(clrc_code_place(code, 4, host_of, N - 1) == CLRC_ERR_COUNT);
    CHECK(clrc_code_place(code, 4, NULL, N) == CLRC_ERR_NULL);
    CHECK(clrc_code_tolerance(code, host_of, N - 1, &lower, &upper) == CLRC_ERR_COUNT);
    CHECK(clrc_code_tolerance(NULL, host_of, N, &lower, &upper) == CLRC_ERR_NULL);
    clrc_code_free(code);
}

TEST(a_null_handle_gives_zero) {
    CHECK(!clrc_code_spec(NULL) && !clrc_code_backend(NULL));
    CHECK(!clrc_code_shards(NULL) && !clrc_code_data_shards(NULL) && !clrc_code_granule(NULL));
    CHECK(!clrc_code_field_size(NULL) && !clrc_code_locality(NULL));
    CHECK(!clrc_code_groups(NULL) && !clrc_code_availability(NULL));
    CHECK(!clrc_plan_read_count(NULL) && !clrc_plan_reads(NULL));
    clrc_code_free(NULL);
    clrc_plan_free(NULL);
}
