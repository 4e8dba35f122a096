/* The frozen parity vectors, on every back end. The file's first lines give its format. */

#include "harness.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define VECTORS "tests/vectors/parity.txt"

static uint64_t parity_hash(const clrc_code *code, size_t len) {
    stripe s = stripe_new(code, len);
    uint32_t state = 1;
    for (size_t shard = 0; shard < s.k; shard++) {
        for (size_t i = 0; i < len; i++) {
            state = state * 1664525 + 1013904223;
            s.shards[shard][i] = (uint8_t)(state >> 24);
        }
    }
    OK(clrc_encode(code, s.inputs, s.k, s.shards + s.k, s.n - s.k, len));
    uint64_t hash = 0xcbf29ce484222325;
    for (size_t shard = s.k; shard < s.n; shard++)
        for (size_t i = 0; i < len; i++)
            hash = (hash ^ s.shards[shard][i]) * 0x100000001b3;
    stripe_free(&s);
    return hash;
}

TEST(frozen_vectors_hold_on_every_backend) {
    note("opening " VECTORS ", from the top of the checkout");
    FILE *file = fopen(VECTORS, "r");
    CHECK(file);
    char line[258], spec[256], canonical[256];
    size_t vectors = 0, len;
    uint64_t hash;
    while (fgets(line, sizeof line, file)) {
        if (line[0] == '#' || line[0] == '\n')
            continue;
        note("%s", line);
        CHECK(sscanf(line, "%255s %zu %" SCNx64 " %255s", spec, &len, &hash, canonical) == 4);
        for (size_t b = 0; clrc_backend_name(b); b++) {
            note("%s on %s", spec, clrc_backend_name(b));
            clrc_code *code = make_code(spec, clrc_backend_name(b));
            CHECK(strcmp(clrc_code_spec(code), canonical) == 0);
            CHECK(parity_hash(code, len) == hash);
            clrc_code_free(code);
        }
        vectors++;
    }
    CHECK(vectors > 0 && !ferror(file));
    fclose(file);
}
