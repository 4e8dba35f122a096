/* Stripes that other libraries wrote: a matrix from an array, an honest distance, and the upgrade.
 */

#include "harness.h"

#include <string.h>

enum { LEN = 333 };

TEST(a_code_from_an_array_has_that_parity) {
    /* As ISA-L holds it, with the identity on top. */
    const uint8_t a[5][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 1, 1}, {4, 0xFE, 0}};
    clrc_code *code;
    OK(clrc_code_from_matrix((const uint8_t *)a + 3 * 3, 3, 2, NULL, &code));
    CHECK(strcmp(clrc_code_spec(code), "matrix:k=3,rows=010101/04fe00") == 0);
    stripe s = stripe_new(code, LEN);
    for (size_t i = 0; i < LEN; i++)
        CHECK(s.shards[4][i] == (multiply(4, s.shards[0][i]) ^ multiply(0xFE, s.shards[1][i])));
    const uint32_t lost[] = {0, 2};
    stripe_lose(&s, lost, 2);
    OK(clrc_reconstruct(code, s.shards, s.n, lost, 2, LEN));
    CHECK(stripe_is_as_saved(&s));
    stripe_free(&s);
    clrc_code_free(code);
}

static bool refuses(const uint8_t *rows, size_t k, size_t m, clrc_status status,
                    const char *words) {
    const clrc_options options = {.size = sizeof options, .max_shards = 3};
    clrc_code *code;
    return clrc_code_from_matrix(rows, k, m, &options, &code) == status && code == NULL &&
           strstr(clrc_last_error(), words);
}

TEST(a_bad_array_is_refused_before_it_is_read) {
    const uint8_t rows[] = {1, 1, 1, 2};
    CHECK(refuses(NULL, 2, 1, CLRC_ERR_NULL, "rows"));
    CHECK(refuses(rows, 0, 2, CLRC_ERR_SPEC, "k=0"));
    CHECK(refuses(rows, 2, 0, CLRC_ERR_SPEC, "no row"));
    CHECK(refuses(rows, 2, SIZE_MAX, CLRC_ERR_SPEC, "row 255"));
    CHECK(refuses(rows, SIZE_MAX, 2, CLRC_ERR_SPEC, "256"));
    CHECK(refuses(rows, 2, 2, CLRC_ERR_SPEC, "max_shards"));
    CHECK(clrc_code_from_matrix(rows, 2, 2, NULL, NULL) == CLRC_ERR_NULL);
}

TEST(the_distance_of_a_foreign_matrix_is_not_assumed) {
    size_t lower, upper, count;
    clrc_code *code = make_code("rs:k=22,m=4,matrix=power", NULL);
    OK(clrc_code_distance(code, &lower, &upper));
    CHECK(lower == 4 && upper == 4);
    clrc_code_free(code);

    code = make_code("matrix:k=2,rows=0100", NULL);
    OK(clrc_code_distance(code, &lower, &upper));
    CHECK(lower == 1 && upper == 1);
    uint32_t helpers[3];
    uint16_t factors[3];
    CHECK(clrc_code_recovery_set(code, 1, 0, helpers, factors, 3, &count) ==
          CLRC_ERR_UNRECOVERABLE);
    clrc_code_free(code);
}

TEST(groups_upgrade_a_stripe_and_leave_its_shards_as_they_are) {
    clrc_code *stored = make_code("10+4, matrix=backblaze", NULL);
    clrc_code *code = make_code("rs:k=10,m=4,matrix=backblaze,groups=2", NULL);
    stripe s = stripe_new(code, LEN);
    bool sound;
    OK(clrc_verify(stored, s.inputs, 14, LEN, &sound));
    CHECK(sound);

    const uint32_t added[] = {14, 15};
    clrc_plan *plan;
    OK(clrc_plan_new(code, added, 2, added, 2, NULL, 0, &plan));
    CHECK(clrc_plan_read_count(plan) == 10);
    stripe_lose(&s, added, 2);
    stripe_run(&s, plan, s.shards + 14, 2);
    CHECK(stripe_is_as_saved(&s));
    clrc_plan_free(plan);
    stripe_free(&s);
    clrc_code_free(code);
    clrc_code_free(stored);
}
