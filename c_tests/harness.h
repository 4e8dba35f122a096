/* What the tests share: checks, a list of tests, and stripes between guard pages. */

#ifndef HARNESS_H
#define HARNESS_H

#include <curvelrc.h>

#include <stdlib.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef _WIN32
#define setenv(name, value, overwrite) _putenv_s(name, value)
#define unsetenv(name) _putenv_s(name, "")
#define PRINTF gnu_printf
#else
#define PRINTF printf
#endif

#define LRC "lrc:k=12,groups=2,global=2"
/* The shape of LRC. Its groups are 0-6 with 12, and 7-11 with 13-15. */
enum { K = 12, N = 16 };

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Defines a test. Each runs in a process of its own, so each is the library's first use. */
#define TEST(name)                                                                                 \
    static void name(void);                                                                        \
    __attribute__((constructor)) static void register_##name(void) {                               \
        register_test(#name, name);                                                                \
    }                                                                                              \
    static void name(void)

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
#define OK(call) CHECK((call) == CLRC_OK)

void register_test(const char *name, void (*body)(void));
__attribute__((noreturn)) void fail(const char *file, int line, const char *what);

/* Says what the test is at, for the report of a failure or a crash. Not for use from threads. */
__attribute__((format(PRINTF, 1, 2))) void note(const char *format, ...);

/* `backend` may be NULL. */
clrc_code *make_code(const char *spec, const char *backend);

/* Fills `bytes` from a generator whose state is `*seed`. */
void fill_random(uint8_t *bytes, size_t len, uint64_t *seed);

/* Where each shard lies in its pages. */
typedef enum { AT_START, AT_END, SCATTERED } placement;

/* The shards of a code, each in pages of its own between two that fault. */
typedef struct {
    const clrc_code *code;
    size_t n, k, len;
    uint8_t **shards;
    const uint8_t *const *inputs; /* `shards`, with the type that a call reads through. */
    uint8_t *memory, *saved;
    size_t room;
} stripe;

/* A stripe for lengths up to `len`, laid out at that length and AT_END, encoded and saved. */
stripe stripe_new(const clrc_code *code, size_t len);
void stripe_free(stripe *s);

/* Moves the shards, fills the data with noise and the parity with dirt, and saves them. */
void stripe_lay_out(stripe *s, size_t len, placement where);

/* Encodes, and saves the result. */
void stripe_encode(stripe *s);

/* Saves the shards and the padding around them, for `stripe_is_as_saved` to compare with. */
void stripe_save(stripe *s);
bool stripe_is_as_saved(const stripe *s);

/* Overwrites these shards with dirt. */
void stripe_lose(stripe *s, const uint32_t *lost, size_t count);

/* Sets the `mprotect` flags of a shard's pages. */
void stripe_protect(stripe *s, size_t shard, int flags);

/* Runs a plan on the stripe's own shards, into `wanted`. */
void stripe_run(const stripe *s, const clrc_plan *plan, uint8_t *const *wanted, size_t count);

/* A product in GF(256) with the modulus 0x11D, bit by bit. */
uint8_t multiply(uint8_t a, uint8_t b);

/* CRC32C, bit by bit. */
uint32_t crc32c(const uint8_t *bytes, size_t len);

#ifdef __cplusplus
}
#endif

#endif
