/*
 * curvelrc: locally recoverable erasure codes.  SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * A stripe is n shards of one length. Shards 0 to k-1 are the data, unchanged, and shards k to
 * n-1 are parity. Start with clrc_code_new. If you hold whole objects, go on to clrc_encode_object
 * and clrc_decode_object, and if you hold shards, to clrc_encode and clrc_reconstruct.
 *
 * These rules hold for every call.
 *
 * Errors    A call that can fail returns a clrc_status, and clrc_last_error() gives the cause. A
 *           failed call has written nothing to your shards, objects or CRCs. No call aborts or
 *           unwinds, unless the process runs out of memory.
 * Threads   Codes and plans may be shared between threads without locks. The library starts no
 *           threads, and needs at most 32 KiB of a thread's stack.
 * Output    The library prints nothing. A bug in it, which gives CLRC_ERR_INTERNAL, may print a
 *           message on standard error. In a Rust program that goes through your panic hook.
 * Buffers   Each holds `len` bytes, a multiple of clrc_code_granule(), at any alignment. Any such
 *           range of the shards is a stripe of its own. An output need not be zeroed, and must
 *           not overlap another buffer of the call. Inputs may overlap each other.
 * Speed     Start each shard on a multiple of 64 bytes, or on a page, as posix_memalign can.
 *           docs/benchmarks.md has what odd addresses cost.
 * const     Shards that are only read are passed as `const uint8_t *const *`. C, unlike C++, does
 *           not convert `uint8_t **` to that by itself, so write `(const uint8_t *const *)shards`.
 *           The cast only adds const, and is safe.
 * Arrays    Each comes with its count of entries. Nothing that a call writes may overlap an array
 *           or another result, but CLRC_ERR_OVERLAP is given only for shards, objects and CRCs.
 * NULL      It is refused unless the description allows it, or the count or `len` is 0. A call
 *           that returns no status gives 0 or NULL for a NULL handle.
 * Memory    The library keeps no pointer of yours after a call. Encoding and running a plan, with
 *           any options, allocate only when a thread needs more scratch space than ever before.
 *
 * In your process, on Linux:
 *
 * Symbols   The shared and the static library define no global symbol but clrc_*.
 * Cancel    No call is a cancellation point, so a pthread_cancel waits until after it. No call may
 *           be cancelled asynchronously, or be made from a signal handler.
 * Fork      A child may use the library, and the codes and plans that it inherits, whatever other
 *           threads were doing with them. This needs a malloc that works after fork, as glibc's
 *           does. It does not hold if a new PID namespace gives the child its parent's id.
 * Endings   Every call, clrc_last_error too, works in an atexit handler and in the destructor of a
 *           pthread key. The library takes one key, to free a thread's scratch space when it ends.
 *           Only a call in the last of the PTHREAD_DESTRUCTOR_ITERATIONS rounds is too late for it.
 * dlclose   The shared library stays loaded. A plugin that holds the static one may be unloaded
 *           while threads that called it live on, but not while one is in a call or is ending.
 *           Their scratch space and the fields' tables then leak. Linking the plugin with
 *           -z nodelete avoids all of that.
 */

#ifndef CURVELRC_H
#define CURVELRC_H

/* Made by cbindgen from src/ffi. Edit that, not this. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/**
 * The version of this header, as major * 10000 + minor * 100 + patch.
 */
#define CLRC_VERSION_NUMBER 10300

/**
 * The buffers are not in cache, and the outputs are not read soon. They may bypass the cache.
 * Since 1.2.
 */
#define CLRC_RUN_COLD 1

/**
 * The buffers are in cache, or the outputs are read next: never bypass it. Since 1.2.
 */
#define CLRC_RUN_HOT 2

/**
 * Take the CRCs of the outputs alone. Since 1.2.
 */
#define CLRC_RUN_CRC_OUTPUTS 4

/**
 * An erasure code. Make it once, and share it.
 */
typedef struct clrc_code clrc_code;

/**
 * A way to compute some shards from others. Make it once for a pattern of losses, and run it on
 * every stripe. It may outlive its code.
 */
typedef struct clrc_plan clrc_plan;

/**
 * `CLRC_OK`, or one of the `CLRC_ERR_` values. A later release may add values, and reuses none.
 */
typedef int32_t clrc_status;

/**
 * Options for `clrc_code_new_with`. Zero the whole struct, then set `size` and what you need.
 */
typedef struct {
  /**
   * `sizeof(clrc_options)`. It lets a later release add fields.
   */
  size_t size;
  /**
   * The name of the back end to run on, or NULL for the choice of `clrc_code_new`.
   */
  const char *backend;
  /**
   * A spec of more shards is refused with `CLRC_ERR_SPEC`, before its tables are built. 0 sets
   * no limit. Set it if your users choose the specs: thousands of shards can take seconds.
   * Since 1.1.
   */
  size_t max_shards;
} clrc_options;

/**
 * Options for one call. Zero the whole struct, then set `size` and what you need. Wherever a call
 * takes these, NULL stands for all zeros. No option changes a shard's bytes. Since 1.2.
 */
typedef struct {
  /**
   * `sizeof(clrc_run_options)`. It lets a later release add fields.
   */
  size_t size;
  /**
   * NULL, or where to put the CRC32C of each input and then of each output, and for each of those
   * its blocks in order. It is the usual CRC: that of "123456789" is 0xE3069283. Where an output is
   * the XOR of other shards of the call, its CRCs are derived from theirs.
   */
  uint32_t *crcs;
  /**
   * Exactly the count of those CRCs: for each shard, `len` / `crc_block` rounded up, or 1 if
   * `crc_block` is 0.
   */
  size_t n_crcs;
  /**
   * The bytes that one CRC covers, of any size, or 0 for a whole shard. The last may be short.
   */
  size_t crc_block;
  /**
   * `CLRC_RUN_` flags. Without a hint, only a stripe too large for a core's caches may bypass
   * them. An unknown bit is refused with `CLRC_ERR_VALUE`, and so is COLD together with HOT.
   */
  uint64_t flags;
} clrc_run_options;

/**
 * The call succeeded.
 */
#define CLRC_OK 0

/**
 * The spec is malformed, names no code, or is past a limit.
 */
#define CLRC_ERR_SPEC 1

/**
 * The back end is unknown, or this CPU cannot run it.
 */
#define CLRC_ERR_BACKEND 2

/**
 * A pointer that the call needs is NULL.
 */
#define CLRC_ERR_NULL 3

/**
 * An array has the wrong number of entries.
 */
#define CLRC_ERR_COUNT 4

/**
 * A shard or group number is out of range.
 */
#define CLRC_ERR_INDEX 5

/**
 * A shard number is given twice in one array.
 */
#define CLRC_ERR_DUPLICATE 6

/**
 * An output overlaps another buffer.
 */
#define CLRC_ERR_OVERLAP 7

/**
 * The length is no multiple of the granule or the cell, is too large for any buffer, or is too
 * small for the object.
 */
#define CLRC_ERR_LENGTH 8

/**
 * The readable shards do not determine the wanted ones.
 */
#define CLRC_ERR_UNRECOVERABLE 9

/**
 * The code's field has odd characteristic, so it codes no bytes.
 */
#define CLRC_ERR_UNSUPPORTED 10

/**
 * A coefficient is no element of the field, or the options are not understood.
 */
#define CLRC_ERR_VALUE 11

/**
 * The stripe is corrupt, and the bad shards cannot be named.
 */
#define CLRC_ERR_CORRUPT 12

/**
 * A bug in the library. After this one alone, the outputs may hold anything.
 */
#define CLRC_ERR_INTERNAL 13

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * This thread's last failure, in words, or "" if it has had none. Never NULL. The text is valid
 * until the thread's next failure, or its end. A call that succeeds leaves it as it is.
 */
const char *clrc_last_error(void);

/**
 * The name of a status, such as "CLRC_ERR_SPEC", or "unknown". The text is static.
 */
const char *clrc_status_name(clrc_status status);

/**
 * The version of the library that is running, such as "1.0.0". The text is static.
 */
const char *clrc_version(void);

/**
 * The `CLRC_VERSION_NUMBER` of the library that is running.
 */
uint32_t clrc_version_number(void);

/**
 * The name of a back end that this CPU runs, the best at index 0, or NULL past the last. The
 * names are portable, ssse3, avx2, avx2-gfni, avx512, avx512-gfni and neon, and more may come. The
 * text is static.
 */
const char *clrc_backend_name(size_t index);

/**
 * Makes the code that `spec` names. Free it with `clrc_code_free`. On failure `*out` is NULL.
 *
 * - `lrc:k=12,groups=2,global=2` is the one to use for storage
 * - `rs:k=12,m=4` is Reed-Solomon, with the parity of ISA-L's Cauchy matrix
 * - `rs:k=10,m=4,matrix=backblaze` has another library's parity, and `groups=2` adds local repair
 * - `matrix:k=2,rows=0101/0102` has any parity rows, in hex
 * - `curve:q=64,A=y^3,B=x^8+x,m=50` is a code on the curve A(y) = B(x)
 *
 * `12+2+2` and `12+4` are short for the first two.
 *
 * A spec names the same parity bytes on every CPU and in every release. The code runs on the
 * best back end, or on the one that the environment variable CURVELRC_BACKEND names.
 */
clrc_status clrc_code_new(const char *spec, clrc_code **out);

/**
 * As `clrc_code_new`, with `options`, which may be NULL.
 */
clrc_status clrc_code_new_with(const char *spec, const clrc_options *options, clrc_code **out);

/**
 * Makes the `matrix:` code of your own m parity rows over GF(256), with the modulus 0x11D.
 *
 * `rows` holds them one after another, k bytes each, without the k rows of the identity: for an
 * ISA-L matrix `a`, pass `a + k * k`. They are copied. k + m is at most 256, and the local groups
 * are read off the zeros. `options` may be NULL. On failure `*out` is NULL. Since 1.1.
 */
clrc_status clrc_code_from_matrix(const uint8_t *rows,
                                  size_t k,
                                  size_t m,
                                  const clrc_options *options,
                                  clrc_code **out);

/**
 * Frees a code that no thread uses any more. NULL is allowed.
 */
void clrc_code_free(clrc_code *code);

/**
 * Fills all n `shards` from `object`: it splits, encodes and takes any CRCs in one walk through
 * memory. For the CRCs, the data shards count as inputs. `options` may be NULL.
 *
 * The object is padded with zeros to k * `len` bytes, and `clrc_code_shard_len_with_cell` gives `len`.
 * With a `cell` of 0, shard i holds the bytes from i * `len` on, as in MinIO. Otherwise cells of that
 * many bytes are dealt to the data shards in turn, as in Ceph and HDFS. Keep `object_len` and `cell`
 * for decoding. The object must not overlap a shard.
 *
 * Fails with `CLRC_ERR_LENGTH` if the object is too long, or `len` is no multiple of `cell`.
 * Since 1.2.
 */
clrc_status clrc_encode_object(const clrc_code *code,
                               const uint8_t *object,
                               size_t object_len,
                               size_t cell,
                               uint8_t *const *shards,
                               size_t n_shards,
                               size_t len,
                               const clrc_run_options *options);

/**
 * Fills `object` from the n `shards` that `clrc_encode_object` made with this `cell`. A NULL shard
 * is missing, and no shard is written. Only the missing data is computed, and its plan is kept as in
 * `clrc_reconstruct`. A smaller `object_len` gives the start of the object.
 *
 * Fails with `CLRC_ERR_UNRECOVERABLE` if too many shards are missing, and writes nothing then.
 * Since 1.2.
 */
clrc_status clrc_decode_object(const clrc_code *code,
                               const uint8_t *const *shards,
                               size_t n_shards,
                               size_t len,
                               size_t cell,
                               uint8_t *object,
                               size_t object_len);

/**
 * Computes the n - k `parity` shards from the k `data` shards.
 */
clrc_status clrc_encode(const clrc_code *code,
                        const uint8_t *const *data,
                        size_t n_data,
                        uint8_t *const *parity,
                        size_t n_parity,
                        size_t len);

/**
 * As `clrc_encode`, with CRCs or a hint. `options` may be NULL. Since 1.2.
 */
clrc_status clrc_encode_with(const clrc_code *code,
                             const uint8_t *const *data,
                             size_t n_data,
                             uint8_t *const *parity,
                             size_t n_parity,
                             size_t len,
                             const clrc_run_options *options);

/**
 * As `clrc_encode`, and sets each of the n `crcs` to the CRC32C of that shard. It is the simple case
 * of `clrc_encode_with`.
 */
clrc_status clrc_encode_crc32c(const clrc_code *code,
                               const uint8_t *const *data,
                               size_t n_data,
                               uint8_t *const *parity,
                               size_t n_parity,
                               size_t len,
                               uint32_t *crcs,
                               size_t n_crcs);

/**
 * Fills the `missing` ones of the n `shards` from the others. A NULL shard is neither read nor
 * filled, whether `missing` names it or not. The plan is kept for the next stripe, in a cache
 * that holds about 16 MiB for each code.
 *
 * Fails with `CLRC_ERR_UNRECOVERABLE` if a shard that is to be filled cannot be recovered.
 */
clrc_status clrc_reconstruct(const clrc_code *code,
                             uint8_t *const *shards,
                             size_t n_shards,
                             const uint32_t *missing,
                             size_t n_missing,
                             size_t len);

/**
 * As `clrc_reconstruct`, for shards that may only be read. `outputs[i]` receives the shard
 * `want[i]`. Both have `n_want` entries, and `want` must ascend. A shard that is NULL, or is wanted,
 * is not read. Since 1.3.
 */
clrc_status clrc_reconstruct_into(const clrc_code *code,
                                  const uint8_t *const *shards,
                                  size_t n_shards,
                                  const uint32_t *want,
                                  uint8_t *const *outputs,
                                  size_t n_want,
                                  size_t len);

/**
 * Brings the n - k `parity` shards up to date after the data shard `index` changed from
 * `old_data` to `new_data`. Only those that `clrc_code_dependents` lists are touched, and the
 * others may be NULL.
 *
 * A NULL `old_data` stands for zeros. So, from zeroed parity, a call for each data shard in any
 * order encodes a stripe as its shards arrive.
 */
clrc_status clrc_update(const clrc_code *code,
                        uint32_t index,
                        const uint8_t *old_data,
                        const uint8_t *new_data,
                        uint8_t *const *parity,
                        size_t n_parity,
                        size_t len);

/**
 * Applies `delta`, the XOR of the old and the new bytes of the data shard `index`, to those of
 * the n - k `parity` shards that are not NULL. So each parity's node can apply it alone.
 */
clrc_status clrc_update_delta(const clrc_code *code,
                              uint32_t index,
                              const uint8_t *delta,
                              uint8_t *const *parity,
                              size_t n_parity,
                              size_t len);

/**
 * Adds `factor` times each symbol of `source` to that of `target`, in the code's field.
 */
clrc_status clrc_mul_add(const clrc_code *code,
                         uint16_t factor,
                         const uint8_t *source,
                         uint8_t *target,
                         size_t len);

/**
 * Plans how to get the shards `want` while the shards `missing` cannot be read. Free the plan
 * with `clrc_plan_free`. On failure `*out` is NULL.
 *
 * It succeeds exactly when the readable shards determine the wanted ones, even if other missing
 * shards are lost for good, and otherwise fails with `CLRC_ERR_UNRECOVERABLE`. A wanted shard may
 * be readable. The reads are linearly independent and each is used, so there are at most k.
 *
 * `costs` has a cost for reading each of the n shards, or is NULL with a count of 0. The plan is
 * the cheaper of two: each wanted shard's cheapest repair inside a group, and the cheapest shards
 * of the whole code. That is optimal when all data is wanted, and for one shard of Reed-Solomon.
 * Otherwise it is a heuristic.
 */
clrc_status clrc_plan_new(const clrc_code *code,
                          const uint32_t *want,
                          size_t n_want,
                          const uint32_t *missing,
                          size_t n_missing,
                          const uint32_t *costs,
                          size_t n_costs,
                          clrc_plan **out);

/**
 * Frees a plan that no thread uses any more. NULL is allowed.
 */
void clrc_plan_free(clrc_plan *plan);

/**
 * The count of shards that the plan reads.
 */
size_t clrc_plan_read_count(const clrc_plan *plan);

/**
 * The shards that the plan reads, in ascending order. The array lives as long as the plan.
 */
const uint32_t *clrc_plan_reads(const clrc_plan *plan);

/**
 * Runs a plan. `reads[i]` holds the shard `clrc_plan_reads(plan)[i]`, and `wanted[i]` receives
 * the shard `want[i]`.
 */
clrc_status clrc_plan_run(const clrc_plan *plan,
                          const uint8_t *const *reads,
                          size_t n_reads,
                          uint8_t *const *wanted,
                          size_t n_wanted,
                          size_t len);

/**
 * As `clrc_plan_run`, with CRCs or a hint. So a repair can check what it read, or with
 * `CLRC_RUN_CRC_OUTPUTS` just what it rebuilt. `options` may be NULL. Since 1.2.
 */
clrc_status clrc_plan_run_with(const clrc_plan *plan,
                               const uint8_t *const *reads,
                               size_t n_reads,
                               uint8_t *const *wanted,
                               size_t n_wanted,
                               size_t len,
                               const clrc_run_options *options);

/**
 * Makes the share of `plan` that falls to a node or rack that holds `shards`. It is a plan of its
 * own: free it with `clrc_plan_free`. On failure `*out` is NULL.
 *
 * The part reads those of `shards` that `plan` reads, and gives a partial sum for each wanted
 * shard. Over parts that hold each read once, the XOR of the sums is the shard.
 *
 * **All parts must come from plans with the same reads.** If each machine plans by itself, with its
 * own costs or another release, every call succeeds and the shard is wrong. So let one machine plan,
 * and send `want` and `clrc_plan_reads`. Each machine then plans for `want` with every shard missing
 * but those reads, and takes its part. That gives the same sums on every CPU and in every release,
 * since independent reads express a shard in only one way.
 */
clrc_status clrc_plan_part(const clrc_plan *plan,
                           const uint32_t *shards,
                           size_t n_shards,
                           clrc_plan **out);

/**
 * Sets `*recoverable` to whether `clrc_plan_new` would succeed.
 */
clrc_status clrc_is_recoverable(const clrc_code *code,
                                const uint32_t *want,
                                size_t n_want,
                                const uint32_t *missing,
                                size_t n_missing,
                                bool *recoverable);

/**
 * Sets `*sound` to whether the n `shards` are a sound stripe: whether the parity is that of the
 * data. An unsound stripe is an answer, and the status is `CLRC_OK`.
 */
clrc_status clrc_verify(const clrc_code *code,
                        const uint8_t *const *shards,
                        size_t n_shards,
                        size_t len,
                        bool *sound);

/**
 * As `clrc_verify`, for one group in itself. `shards` has n entries, and those outside the group
 * are not read and may be NULL.
 */
clrc_status clrc_verify_group(const clrc_code *code,
                              uint32_t group,
                              const uint8_t *const *shards,
                              size_t n_shards,
                              size_t len,
                              bool *sound);

/**
 * Names the corrupt ones of the n `shards`, without checksums. `bad` has room for n entries and
 * receives them in ascending order. `*n_bad` is set to their count, which is 0 for a sound stripe.
 * A NULL shard counts as missing. Fails with `CLRC_ERR_CORRUPT` if the stripe is corrupt and they
 * cannot be named.
 *
 * With d the code's distance less the count of missing shards, it names:
 * - up to d - 2 shards whose errors are linearly independent, as unrelated damage is;
 * - up to (d - 1) / 2 shards with errors of any kind, within 2^28 operations of search. For this
 *   d is the lower bound that the construction proves.
 *
 * A torn write leaves dependent errors, so it has only the second promise. Beyond both, a sound
 * shard can be blamed: d - 1 bad shards can look like one other, and d like none. Each missing
 * shard uses up a check. A shard that no check is left for is not examined, so with n - k missing
 * any stripe can pass as sound.
 */
clrc_status clrc_locate(const clrc_code *code,
                        const uint8_t *const *shards,
                        size_t n_shards,
                        size_t len,
                        uint32_t *bad,
                        size_t *n_bad);

/**
 * The CRC32C of `len` bytes, after bytes whose CRC was `crc`. As with zlib's `crc32`, start with 0,
 * and pass the result on to continue. NULL `bytes` count as none. Since 1.3.
 *
 * It is the checksum that `clrc_run_options` gives: that of "123456789" is 0xE3069283. Ceph's
 * `ceph_crc32c` inverts neither its seed nor its result, so it gives `~clrc_crc32c(~seed, ...)`.
 */
uint32_t clrc_crc32c(uint32_t crc, const uint8_t *bytes, size_t len);

/**
 * The canonical spec, which is what a store keeps. The text lives as long as the code.
 */
const char *clrc_code_spec(const clrc_code *code);

/**
 * n, the shards of a stripe.
 */
size_t clrc_code_shards(const clrc_code *code);

/**
 * k, the shards that hold data.
 */
size_t clrc_code_data_shards(const clrc_code *code);

/**
 * The count of bytes that a shard's length must be a multiple of. It is 1 over GF(256), and 2
 * for `rs:` with k + m above 256.
 */
size_t clrc_code_granule(const clrc_code *code);

/**
 * The name of the back end that the code runs on. The text is static.
 */
const char *clrc_code_backend(const clrc_code *code);

/**
 * q, the size of the code's field. An element is the integer whose base-p digits are its
 * coefficients. GF(256) has the modulus 0x11D, as in ISA-L.
 */
uint32_t clrc_code_field_size(const clrc_code *code);

/**
 * The most shards that the repair of one shard reads, through its first recovery set. That is k
 * if a parity of all data is in no local group.
 */
size_t clrc_code_locality(const clrc_code *code);

/**
 * The count of groups. Reed-Solomon has one group of all shards.
 *
 * With `matrix:`, and `rs:` with `groups`, the shards that are in no local group form one last
 * group. It may have no check of its own, and then `clrc_verify_group` always finds it sound.
 */
size_t clrc_code_groups(const clrc_code *code);

/**
 * The count of recovery sets that each shard has: 2 with `availability=2`, and otherwise 1.
 */
size_t clrc_code_availability(const clrc_code *code);

/**
 * Sets `*group` to the number, from 0, of the group that holds `shard`.
 */
clrc_status clrc_code_group_of(const clrc_code *code, uint32_t shard, uint32_t *group);

/**
 * Tells how to repair `shard` alone: it is the sum of each helper times its coefficient.
 *
 * `set` is 0 for the shard's group, and may be 1 with `availability=2`. Both arrays have room for
 * `capacity` entries, and n is always enough. The helpers ascend, and `*count` is their count.
 *
 * A shard that its group cannot repair has the shortest parity row that it is in. A data shard
 * that no parity depends on has no set, and gives `CLRC_ERR_UNRECOVERABLE`.
 */
clrc_status clrc_code_recovery_set(const clrc_code *code,
                                   uint32_t shard,
                                   uint32_t set,
                                   uint32_t *helpers,
                                   uint16_t *coefficients,
                                   size_t capacity,
                                   size_t *count);

/**
 * Fills `entries` with the systematic generator: k rows of n field elements, in shard order.
 * `n_entries` is k * n.
 */
clrc_status clrc_code_generator(const clrc_code *code, uint16_t *entries, size_t n_entries);

/**
 * Sets `*lower` and `*upper` to proven bounds on the distance d: any d - 1 losses are
 * recoverable, and some d are not. They are equal for up to 24 shards, by a search that can take
 * a second. A longer foreign matrix is searched as far as a fixed amount of work allows. Do not
 * assume that d is n - k + 1: `matrix=power` can have less. A later release may narrow the bounds.
 */
clrc_status clrc_code_distance(const clrc_code *code, size_t *lower, size_t *upper);

/**
 * Sets each of the n entries of `domain_of` to a failure domain for that shard, such as a host or
 * a rack: a number below `domains`. With local groups it matters which shards fail together, so
 * do not just fill the domains in order.
 *
 * The domains get equally many shards, give or take one. The first aim is to survive the most
 * domains, and the second that repairs read from the fewest others. It can take a second, and gives
 * the same on every machine. A later release may find a better answer, so store it. Since 1.3.
 */
clrc_status clrc_code_place(const clrc_code *code,
                            size_t domains,
                            uint32_t *domain_of,
                            size_t n_shards);

/**
 * Judges a placement, which gives each of the n shards any number as its domain. Any `*lower`
 * domains may fail together, and some `*upper + 1` may not. The two are equal wherever a search is
 * quick. It can take a second, and gives the same on every machine. Since 1.3.
 */
clrc_status clrc_code_tolerance(const clrc_code *code,
                                const uint32_t *domain_of,
                                size_t n_shards,
                                size_t *lower,
                                size_t *upper);

/**
 * Sets `*shard_len` to the shard length for an object of `object_len` bytes: the least that holds
 * it in k shards, rounded up to whole granules and whole 64-byte vectors. You pad the last shards.
 */
clrc_status clrc_code_shard_len(const clrc_code *code, size_t object_len, size_t *shard_len);

/**
 * As `clrc_code_shard_len`, for `clrc_encode_object` with this `cell`: the least length that holds
 * the object in whole cells and whole granules. With a `cell` of 0 the two agree. Since 1.3.
 */
clrc_status clrc_code_shard_len_with_cell(const clrc_code *code,
                                          size_t object_len,
                                          size_t cell,
                                          size_t *shard_len);

/**
 * Lists the parity shards that a change to the data shard `index` changes, in ascending order,
 * and sets `*count`. These are shard numbers: shard s is `parity[s - k]`. `shards` has room for
 * `capacity` entries, and n - k is always enough.
 */
clrc_status clrc_code_dependents(const clrc_code *code,
                                 uint32_t index,
                                 uint32_t *shards,
                                 size_t capacity,
                                 size_t *count);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* CURVELRC_H */
