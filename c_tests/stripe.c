/* The harness's stripes, and its slow arithmetic. */

#include "harness.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PADDING = 0x5A, DIRT = 0xDD, MAX_OFFSET = 63 };

clrc_code *make_code(const char *spec, const char *backend) {
    clrc_options options = {.size = sizeof options, .backend = backend};
    clrc_code *code;
    OK(clrc_code_new_with(spec, &options, &code));
    return code;
}

void fill_random(uint8_t *bytes, size_t len, uint64_t *seed) {
    for (size_t i = 0; i < len; i++) {
        *seed = *seed * 6364136223846793005u + 1442695040888963407u;
        bytes[i] = (uint8_t)(*seed >> 56);
    }
}

static size_t page_size(void) {
    return (size_t)sysconf(_SC_PAGESIZE);
}

static size_t mapped_size(const stripe *s) {
    return page_size() + s->n * (s->room + page_size());
}

static uint8_t *pages_of(const stripe *s, size_t shard) {
    return s->memory + page_size() + shard * (s->room + page_size());
}

stripe stripe_new(const clrc_code *code, size_t len) {
    stripe s = {.code = code, .n = clrc_code_shards(code), .k = clrc_code_data_shards(code)};
    s.room = ((len + MAX_OFFSET) / page_size() + 1) * page_size();
    s.memory = mmap(NULL, mapped_size(&s), PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0);
    s.shards = calloc(s.n, sizeof *s.shards);
    s.inputs = (const uint8_t *const *)s.shards;
    s.saved = malloc(s.n * s.room);
    CHECK(s.memory != MAP_FAILED && s.shards && s.saved);
    for (size_t i = 0; i < s.n; i++)
        stripe_protect(&s, i, PROT_READ | PROT_WRITE);
    stripe_lay_out(&s, len, AT_END);
    stripe_encode(&s);
    return s;
}

void stripe_free(stripe *s) {
    CHECK(munmap(s->memory, mapped_size(s)) == 0);
    free(s->shards);
    free(s->saved);
}

void stripe_lay_out(stripe *s, size_t len, placement where) {
    CHECK(len + MAX_OFFSET <= s->room);
    uint64_t seed = len;
    s->len = len;
    for (size_t i = 0; i < s->n; i++) {
        size_t offsets[] = {0, s->room - len, (len + 13 * i) % (MAX_OFFSET + 1)};
        memset(pages_of(s, i), PADDING, s->room);
        s->shards[i] = pages_of(s, i) + offsets[where];
        if (i < s->k)
            fill_random(s->shards[i], len, &seed);
        else
            memset(s->shards[i], DIRT, len);
    }
    stripe_save(s);
}

void stripe_encode(stripe *s) {
    OK(clrc_encode(s->code, s->inputs, s->k, s->shards + s->k, s->n - s->k, s->len));
    for (size_t i = s->k; i < s->n; i++)
        memcpy(s->saved + i * s->room + (s->shards[i] - pages_of(s, i)), s->shards[i], s->len);
    CHECK(stripe_is_as_saved(s));
}

void stripe_save(stripe *s) {
    for (size_t i = 0; i < s->n; i++)
        memcpy(s->saved + i * s->room, pages_of(s, i), s->room);
}

bool stripe_is_as_saved(const stripe *s) {
    for (size_t i = 0; i < s->n; i++)
        if (memcmp(s->saved + i * s->room, pages_of(s, i), s->room) != 0)
            return false;
    return true;
}

void stripe_lose(stripe *s, const uint32_t *lost, size_t count) {
    for (size_t i = 0; i < count; i++)
        memset(s->shards[lost[i]], DIRT, s->len);
}

void stripe_protect(stripe *s, size_t shard, int flags) {
    CHECK(mprotect(pages_of(s, shard), s->room, flags) == 0);
}

void stripe_run(const stripe *s, const clrc_plan *plan, uint8_t *const *wanted, size_t count) {
    const uint8_t **reads = calloc(s->n, sizeof *reads);
    CHECK(reads);
    for (size_t i = 0; i < clrc_plan_read_count(plan); i++)
        reads[i] = s->shards[clrc_plan_reads(plan)[i]];
    OK(clrc_plan_run(plan, reads, clrc_plan_read_count(plan), wanted, count, s->len));
    free(reads);
}

uint8_t multiply(uint8_t a, uint8_t b) {
    unsigned product = 0;
    for (unsigned shifted = a; b; b >>= 1, shifted = shifted << 1 ^ (shifted & 0x80 ? 0x11D : 0))
        product ^= b & 1 ? shifted : 0;
    return (uint8_t)product;
}

uint32_t crc32c(const uint8_t *bytes, size_t len) {
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < len; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0x82F63B78u : 0);
    }
    return ~crc;
}
