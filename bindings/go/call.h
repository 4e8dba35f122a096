/*
 * The C side of the Go package: each crossing from Go is one call of a function here.
 *
 * It exists for two reasons. The library keeps its last error for each thread, and a goroutine can
 * change threads between two calls, so the sentence is copied before the crossing ends. And the
 * library takes arrays of pointers, which Go may lend only if it pins every entry. A pointer in an
 * argument is pinned for free, so the arrays come by value, in structs of three sizes.
 */

#include <curvelrc.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    clrc_status status;
    char *message; /* After a failure, the library's sentence, for the caller to free. */
    size_t answer; /* Whether a stripe is sound, how many shards are corrupt, or a length. */
    size_t upper;  /* The upper bound, where the answer is a lower one. */
    clrc_code *code;
    clrc_plan *plan;
} outcome;

typedef enum {
    ENCODE,
    ENCODE_WITH,
    ENCODE_OBJECT,
    DECODE_OBJECT,
    RECONSTRUCT,
    UPDATE,
    VERIFY,
    LOCATE,
    RUN_PLAN,
    RUN_PLAN_WITH,
} operation;

/* The arguments of a call on shards. Each operation reads the fields that it needs. */
typedef struct {
    operation operation;
    uint32_t index;
    /* The code or the plan. If it were a pointer, cgo would search the request on every call. */
    uintptr_t handle;
    size_t n_inputs; /* The table of shards holds the inputs, and then the outputs. */
    size_t n_shards;
    size_t len;
    uint32_t *numbers; /* Shard numbers, or CRCs. */
    size_t n_numbers;
    size_t crc_block;
    uint64_t flags;
    uint8_t *object;
    size_t object_len;
    size_t cell;
} request;

static inline outcome conclude(outcome result) {
    if (result.status != CLRC_OK)
        result.message = strdup(clrc_last_error());
    return result;
}

static inline outcome new_code(const char *spec) {
    outcome result = {0};
    result.status = clrc_code_new(spec, &result.code);
    return conclude(result);
}

static inline outcome new_plan(const clrc_code *code, const uint32_t *want, size_t n_want,
                               const uint32_t *missing, size_t n_missing, const uint32_t *costs,
                               size_t n_costs) {
    outcome result = {0};
    result.status =
        clrc_plan_new(code, want, n_want, missing, n_missing, costs, n_costs, &result.plan);
    return conclude(result);
}

static inline outcome shard_len(const clrc_code *code, size_t object_len, size_t cell) {
    outcome result = {0};
    result.status = clrc_code_shard_len_with_cell(code, object_len, cell, &result.answer);
    return conclude(result);
}

static inline outcome plan_part(const clrc_plan *plan, const uint32_t *shards, size_t n_shards) {
    outcome result = {0};
    result.status = clrc_plan_part(plan, shards, n_shards, &result.plan);
    return conclude(result);
}

static inline outcome place(const clrc_code *code, size_t domains, uint32_t *domain_of, size_t n) {
    return conclude((outcome){.status = clrc_code_place(code, domains, domain_of, n)});
}

static inline outcome tolerance(const clrc_code *code, const uint32_t *domain_of, size_t n) {
    outcome result = {0};
    result.status = clrc_code_tolerance(code, domain_of, n, &result.answer, &result.upper);
    return conclude(result);
}

static inline clrc_status dispatch(const request *r, uint8_t *const *shards, size_t *answer) {
    const clrc_code *code = (const clrc_code *)r->handle;
    const clrc_plan *plan = (const clrc_plan *)r->handle;
    const uint8_t *const *inputs = (const uint8_t *const *)shards;
    uint8_t *const *outputs = shards + r->n_inputs;
    size_t n_outputs = r->n_shards - r->n_inputs;
    const clrc_run_options options = {.size = sizeof options,
                                      .crcs = r->numbers,
                                      .n_crcs = r->n_numbers,
                                      .crc_block = r->crc_block,
                                      .flags = r->flags};
    switch (r->operation) {
    case ENCODE:
        return clrc_encode(code, inputs, r->n_inputs, outputs, n_outputs, r->len);
    case ENCODE_WITH:
        return clrc_encode_with(code, inputs, r->n_inputs, outputs, n_outputs, r->len, &options);
    case ENCODE_OBJECT:
        return clrc_encode_object(code, r->object, r->object_len, r->cell, shards, r->n_shards,
                                  r->len, &options);
    case DECODE_OBJECT:
        return clrc_decode_object(code, inputs, r->n_shards, r->len, r->cell, r->object,
                                  r->object_len);
    case RECONSTRUCT:
        return clrc_reconstruct(code, shards, r->n_shards, r->numbers, r->n_numbers, r->len);
    case UPDATE:
        return clrc_update(code, r->index, inputs[0], inputs[1], outputs, n_outputs, r->len);
    case VERIFY: {
        bool sound = false;
        clrc_status status = clrc_verify(code, inputs, r->n_shards, r->len, &sound);
        *answer = sound;
        return status;
    }
    case LOCATE:
        return clrc_locate(code, inputs, r->n_shards, r->len, r->numbers, answer);
    case RUN_PLAN:
        return clrc_plan_run(plan, inputs, r->n_inputs, outputs, n_outputs, r->len);
    case RUN_PLAN_WITH:
        return clrc_plan_run_with(plan, inputs, r->n_inputs, outputs, n_outputs, r->len, &options);
    }
    return CLRC_ERR_INTERNAL;
}

static inline outcome call(const request *r, uint8_t *const *shards) {
    outcome result = {0};
    result.status = dispatch(r, shards, &result.answer);
    return conclude(result);
}

/* A plan reads and writes at most twice the shards of its code. So the middle size serves every
 * code over GF(256), and the large one the longest codes, of 4,096 shards. */
enum { SMALL_TABLE = 32, MEDIUM_TABLE = 512, LARGE_TABLE = 8192 };

typedef struct {
    uint8_t *shards[SMALL_TABLE];
} small_table;

typedef struct {
    uint8_t *shards[MEDIUM_TABLE];
} medium_table;

typedef struct {
    uint8_t *shards[LARGE_TABLE];
} large_table;

static inline outcome call_small(request r, small_table t) {
    return call(&r, t.shards);
}
static inline outcome call_medium(request r, medium_table t) {
    return call(&r, t.shards);
}
static inline outcome call_large(request r, large_table t) {
    return call(&r, t.shards);
}
