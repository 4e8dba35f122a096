/*
 * The ABI of libcurvelrc.so.1. Programs in the field rely on each line: add lines, and never change
 * or remove one. The compiler refuses a header that disagrees, and scripts/check-abi.sh compares
 * the functions with those that the library exports.
 */

#include <curvelrc.h>

typedef int32_t clrc_status;
typedef struct clrc_code clrc_code;
typedef struct clrc_plan clrc_plan;

#define VALUE(name, value) _Static_assert(name == value, #name " has changed")
#define FIELD(options, name, type, offset)                                                         \
    _Static_assert(offsetof(options, name) == offset &&                                            \
                       _Generic(((options *)0)->name, type : 1, default : 0),                      \
                   #name " has changed")

FIELD(clrc_options, size, size_t, 0);
FIELD(clrc_options, backend, const char *, sizeof(size_t));
FIELD(clrc_options, max_shards, size_t, 2 * sizeof(size_t));

FIELD(clrc_run_options, size, size_t, 0);
FIELD(clrc_run_options, crcs, uint32_t *, sizeof(size_t));
FIELD(clrc_run_options, n_crcs, size_t, 2 * sizeof(size_t));
FIELD(clrc_run_options, crc_block, size_t, 3 * sizeof(size_t));
FIELD(clrc_run_options, flags, uint64_t, 4 * sizeof(size_t));

VALUE(CLRC_RUN_COLD, 1);
VALUE(CLRC_RUN_HOT, 2);
VALUE(CLRC_RUN_CRC_OUTPUTS, 4);

VALUE(CLRC_OK, 0);
VALUE(CLRC_ERR_SPEC, 1);
VALUE(CLRC_ERR_BACKEND, 2);
VALUE(CLRC_ERR_NULL, 3);
VALUE(CLRC_ERR_COUNT, 4);
VALUE(CLRC_ERR_INDEX, 5);
VALUE(CLRC_ERR_DUPLICATE, 6);
VALUE(CLRC_ERR_OVERLAP, 7);
VALUE(CLRC_ERR_LENGTH, 8);
VALUE(CLRC_ERR_UNRECOVERABLE, 9);
VALUE(CLRC_ERR_UNSUPPORTED, 10);
VALUE(CLRC_ERR_VALUE, 11);
VALUE(CLRC_ERR_CORRUPT, 12);
VALUE(CLRC_ERR_INTERNAL, 13);

const char *clrc_last_error(void);
const char *clrc_status_name(clrc_status status);
const char *clrc_version(void);
uint32_t clrc_version_number(void);
const char *clrc_backend_name(size_t index);
clrc_status clrc_code_new(const char *spec, clrc_code **out);
clrc_status clrc_code_new_with(const char *spec, const clrc_options *options, clrc_code **out);
clrc_status clrc_code_from_matrix(const uint8_t *rows, size_t k, size_t m,
                                  const clrc_options *options, clrc_code **out);
void clrc_code_free(clrc_code *code);
clrc_status clrc_encode(const clrc_code *code, const uint8_t *const *data, size_t n_data,
                        uint8_t *const *parity, size_t n_parity, size_t len);
clrc_status clrc_encode_crc32c(const clrc_code *code, const uint8_t *const *data, size_t n_data,
                               uint8_t *const *parity, size_t n_parity, size_t len, uint32_t *crcs,
                               size_t n_crcs);
clrc_status clrc_reconstruct(const clrc_code *code, uint8_t *const *shards, size_t n_shards,
                             const uint32_t *missing, size_t n_missing, size_t len);
clrc_status clrc_update(const clrc_code *code, uint32_t index, const uint8_t *old_data,
                        const uint8_t *new_data, uint8_t *const *parity, size_t n_parity,
                        size_t len);
clrc_status clrc_update_delta(const clrc_code *code, uint32_t index, const uint8_t *delta,
                              uint8_t *const *parity, size_t n_parity, size_t len);
clrc_status clrc_mul_add(const clrc_code *code, uint16_t factor, const uint8_t *source,
                         uint8_t *target, size_t len);
clrc_status clrc_plan_new(const clrc_code *code, const uint32_t *want, size_t n_want,
                          const uint32_t *missing, size_t n_missing, const uint32_t *costs,
                          size_t n_costs, clrc_plan **out);
void clrc_plan_free(clrc_plan *plan);
size_t clrc_plan_read_count(const clrc_plan *plan);
const uint32_t *clrc_plan_reads(const clrc_plan *plan);
clrc_status clrc_plan_run(const clrc_plan *plan, const uint8_t *const *reads, size_t n_reads,
                          uint8_t *const *wanted, size_t n_wanted, size_t len);
clrc_status clrc_plan_part(const clrc_plan *plan, const uint32_t *shards, size_t n_shards,
                           clrc_plan **out);
clrc_status clrc_is_recoverable(const clrc_code *code, const uint32_t *want, size_t n_want,
                                const uint32_t *missing, size_t n_missing, bool *recoverable);
clrc_status clrc_verify(const clrc_code *code, const uint8_t *const *shards, size_t n_shards,
                        size_t len, bool *sound);
clrc_status clrc_verify_group(const clrc_code *code, uint32_t group, const uint8_t *const *shards,
                              size_t n_shards, size_t len, bool *sound);
clrc_status clrc_locate(const clrc_code *code, const uint8_t *const *shards, size_t n_shards,
                        size_t len, uint32_t *bad, size_t *n_bad);
const char *clrc_code_spec(const clrc_code *code);
size_t clrc_code_shards(const clrc_code *code);
size_t clrc_code_data_shards(const clrc_code *code);
size_t clrc_code_granule(const clrc_code *code);
const char *clrc_code_backend(const clrc_code *code);
uint32_t clrc_code_field_size(const clrc_code *code);
size_t clrc_code_locality(const clrc_code *code);
size_t clrc_code_groups(const clrc_code *code);
size_t clrc_code_availability(const clrc_code *code);
clrc_status clrc_code_group_of(const clrc_code *code, uint32_t shard, uint32_t *group);
clrc_status clrc_code_recovery_set(const clrc_code *code, uint32_t shard, uint32_t set,
                                   uint32_t *helpers, uint16_t *coefficients, size_t capacity,
                                   size_t *count);
clrc_status clrc_code_generator(const clrc_code *code, uint16_t *entries, size_t n_entries);
clrc_status clrc_code_distance(const clrc_code *code, size_t *lower, size_t *upper);
clrc_status clrc_code_shard_len(const clrc_code *code, size_t object_len, size_t *shard_len);
clrc_status clrc_code_dependents(const clrc_code *code, uint32_t index, uint32_t *shards,
                                 size_t capacity, size_t *count);
clrc_status clrc_encode_with(const clrc_code *code, const uint8_t *const *data, size_t n_data,
                             uint8_t *const *parity, size_t n_parity, size_t len,
                             const clrc_run_options *options);
clrc_status clrc_plan_run_with(const clrc_plan *plan, const uint8_t *const *reads, size_t n_reads,
                               uint8_t *const *wanted, size_t n_wanted, size_t len,
                               const clrc_run_options *options);
clrc_status clrc_encode_object(const clrc_code *code, const uint8_t *object, size_t object_len,
                               size_t cell, uint8_t *const *shards, size_t n_shards, size_t len,
                               const clrc_run_options *options);
clrc_status clrc_decode_object(const clrc_code *code, const uint8_t *const *shards, size_t n_shards,
                               size_t len, size_t cell, uint8_t *object, size_t object_len);
clrc_status clrc_reconstruct_into(const clrc_code *code, const uint8_t *const *shards,
                                  size_t n_shards, const uint32_t *want, uint8_t *const *outputs,
                                  size_t n_want, size_t len);
uint32_t clrc_crc32c(uint32_t crc, const uint8_t *bytes, size_t len);
clrc_status clrc_code_place(const clrc_code *code, size_t domains, uint32_t *domain_of,
                            size_t n_shards);
clrc_status clrc_code_tolerance(const clrc_code *code, const uint32_t *domain_of, size_t n_shards,
                                size_t *lower, size_t *upper);
clrc_status clrc_code_shard_len_with_cell(const clrc_code *code, size_t object_len, size_t cell,
                                          size_t *shard_len);
