/*
 * Breaks the header's rules on purpose. Only the library's own loads and stores are at fault, so a
 * sanitizer that reports them has instrumented the library, and not just the tests.
 */

#include <curvelrc.h>

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { LEN = 4096 };

static clrc_code *code;
static uint8_t source[LEN];

static void *add_to(void *target) {
    for (int i = 0; i < 1000; i++)
        clrc_mul_add(code, 7, source, target, LEN);
    return NULL;
}

int main(int argc, char **argv) {
    clrc_options options = {.size = sizeof options, .backend = "portable"};
    if (argc != 2 || clrc_code_new_with("rs:k=2,m=1", &options, &code) != CLRC_OK)
        return 2;
    if (strcmp(argv[1], "overflow") == 0) {
        add_to(calloc(LEN - 8, 1));
    } else if (strcmp(argv[1], "leak") == 0) {
        for (int i = 0; i < 10; i++)
            clrc_code_new("rs:k=2,m=1", &code);
    } else if (strcmp(argv[1], "race") == 0) {
        static uint8_t target[LEN];
        pthread_t other;
        pthread_create(&other, NULL, add_to, target);
        add_to(target);
        pthread_join(other, NULL);
    }
    return 0;
}
